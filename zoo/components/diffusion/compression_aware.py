"""ResULIC's compression-aware diffusion: from z_0 to a noisy z_c, not to pure noise.

Equation numbers are the paper's. Its Algorithm 2 misprints lines 7 and 9; this follows
Eq. 36 and Eq. 23, as the authors' code does.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import torch
from torch import Tensor

from zoo.components.diffusion.process import Process, SamplingConfig
from zoo.components.diffusion.schedule import Denoiser, NoiseSource, Schedule, timesteps_like
from zoo.components.diffusion.standard import StandardDiffusion
from zoo.errors import ZooError, check_number


@dataclass(frozen=True)
class CompressionAwareDiffusion:
    """z_n = α_n · z_0 + σ_n · (γ_n · (z_c − z_0) + ε), which ends at a noisy z_c (ResULIC, Eq. 11).

    Latents are B × C × H × W, and timesteps B. `eta` is 0 for deterministic sampling, or 1.
    With `endpoints`, each picture has an N_r of its own, and its timesteps are stretched to fit.

    >>> from zoo.components import Backbone
    >>> schedule = Backbone.load("nano").schedule
    >>> process = CompressionAwareDiffusion(schedule, endpoint=300)
    >>> z_0, z_c, eps = torch.randn(3, 1, 8, 4, 4)
    >>> z_n, _ = process.diffuse(z_0, z_c, end := torch.tensor([300]), eps)
    >>> torch.allclose(z_n, schedule.at(end).mix(z_c, eps), atol=1e-5)  # z_0 has gone
    True
    """

    schedule: Schedule
    endpoint: int  # N_r, an index into the schedule
    eta: int = 0
    endpoints: Tensor | None = None
    needs_sketch = True

    def __post_init__(self) -> None:
        if self.eta not in (0, 1):
            raise ZooError(f"eta is {self.eta}. Use 0 (deterministic) or 1 (stochastic).")
        if not 0 < self.endpoint < len(self.schedule):
            raise ZooError(f"endpoint is {self.endpoint}. Use 1 to {len(self.schedule) - 1}.")

    def placed(self, n: Tensor) -> Tensor:
        """From timesteps up to `endpoint` to each picture's own."""
        return n if self.endpoints is None else n * self.endpoints // self.endpoint

    def _ends(self, n: Tensor) -> Tensor:
        return self.placed(torch.full_like(n, self.endpoint))

    def gamma(self, n: Tensor) -> Tensor:
        """The weight of the residual z_c − z_0 (Eq. 15; Eq. 34 for η = 1)."""
        end, now = self.schedule.at(self._ends(n)), self.schedule.at(n)
        ratio = end.alpha / end.sigma
        return ratio**2 * now.sigma / now.alpha if self.eta else ratio

    def diffuse(self, z_0: Tensor, z_c: Tensor, n: Tensor, eps: Tensor) -> tuple[Tensor, Tensor]:
        """Return z_n (Eq. 11) and what the network should predict from it."""
        level, corruption = self.schedule.at(n), self.gamma(n) * (z_c - z_0) + eps
        target = level.velocity(z_0, corruption) if self.schedule.predicts_velocity else eps
        return level.mix(z_0, corruption), target

    def clean_latent(self, z_n: Tensor, z_c: Tensor, n: Tensor, prediction: Tensor) -> Tensor:
        """Estimate z_0 (Eq. 36). A velocity covers the residual too, and needs no division."""
        level, at_end = self.schedule.at(n), (n == self._ends(n)).view(-1, 1, 1, 1)
        if self.schedule.predicts_velocity:
            return torch.where(at_end, z_c, level.from_velocity(z_n, prediction))
        drift = level.sigma * self.gamma(n)
        remaining = (level.alpha - drift).masked_fill(at_end, 1)
        return torch.where(at_end, z_c, (z_n - drift * z_c - level.sigma * prediction) / remaining)

    def timesteps(self, steps: int) -> list[int]:
        """Evenly spaced from N_r to 0: the authors' grid whenever `steps` divides N_r.

        Otherwise theirs lands just below N_r, where Eq. 36 multiplies errors by hundreds.
        """
        if not 1 <= steps <= self.endpoint:
            raise ZooError(f"steps is {steps}. This checkpoint takes 0 to {self.endpoint}.")
        return [self.endpoint * index // steps for index in range(steps, -1, -1)]

    def sample(
        self, denoiser: Denoiser, z_c: Tensor, steps: int, noise: NoiseSource
    ) -> tuple[Tensor, Tensor]:
        """Return the last state and the last estimate of z_0, after steps − 1 network calls.

        At N_r the estimate is z_c by definition, and at 0 nothing is left to update.
        """
        grid = [self.placed(timesteps_like(z_c, n)) for n in self.timesteps(steps)]
        z_n, z_0 = self.schedule.at(grid[0]).mix(z_c, noise(z_c)), z_c  # Eq. 8
        for index, (n, m) in enumerate(pairwise(grid)):
            if index:
                z_0 = self.clean_latent(z_n, z_c, n, denoiser(z_n, n))
            z_n = self.schedule.step(z_n, z_0, n, m, noise if self.eta else None)
        return z_n, z_0


@dataclass
class CompressionAwareSampling(SamplingConfig):
    """A config's `sampling`, for CompressionAwareDiffusion. docs/resulic.md lists the fields."""

    steps: int = 3
    endpoint: int = 300  # N_r
    eta: int = 0
    # The paper's Table 4. Off: ordinary diffusion from noise, in training and in sampling.
    compression_aware: bool = True
    ans: float = 0.0  # with that off: see StandardDiffusion

    def process(self, schedule: Schedule) -> Process:
        if not self.compression_aware:
            return StandardDiffusion(schedule, "ddpm" if self.eta else "ddim", ans=self.ans)
        if self.ans:
            raise ZooError("sampling.ans needs sampling.compression_aware=false.")
        return CompressionAwareDiffusion(schedule, self.endpoint, self.eta)


@dataclass
class RateAwareSampling(CompressionAwareSampling):
    """For many rates: the fewer the bytes, the later N_r. `endpoint` is the middle level's."""

    endpoint_span: float = 3.0  # N_r at the lowest level, over N_r at the highest

    def process_at(self, schedule: Schedule, quality: Tensor | None) -> Process:
        check_number("sampling.endpoint_span", self.endpoint_span, 1)
        process = self.process(schedule)
        if quality is None or not isinstance(process, CompressionAwareDiffusion):
            return process
        endpoints = self.endpoint * self.endpoint_span ** (0.5 - quality)
        return replace(process, endpoints=endpoints.round().clamp(1, len(schedule) - 1).long())
