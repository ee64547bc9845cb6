"""Ordinary diffusion, sampled on a few timesteps: spaced DDPM or DDIM."""

from dataclasses import dataclass

import numpy as np
from torch import Tensor

from zoo.components.diffusion.process import SamplingConfig
from zoo.components.diffusion.schedule import Denoiser, NoiseSource, Schedule, timesteps_like
from zoo.errors import ZooError, check_choice, check_number

_OWN_SPACING = {"ddpm": "linspace", "ddim": "leading"}


class StandardDiffusion:
    """z_t = α_t · z_0 + σ_t · ε, sampled by DDIM (Song et al., 2021, Eq. 12) or spaced DDPM.

    With `start`, sampling begins at that timestep from the noised sketch z_c; otherwise only z_c's
    shape counts. `ans` is PASD's adjustable noise schedule: the first state holds z_c at this share
    of the usual power. `spacing` has diffusers' names. Latents are B × C × H × W, and timesteps B.
    A denoiser maps (z_t, t) to ε or v, whichever the schedule says.

    >>> import torch
    >>> from zoo.components import Backbone
    >>> schedule = Backbone.load("nano").schedule
    >>> process, z_0 = StandardDiffusion(schedule, "ddim"), torch.randn(1, 8, 4, 4)
    >>> def knows_the_answer(z_t, t):
    ...     level = schedule.at(t)
    ...     return (level.alpha * z_t - z_0) / level.sigma
    >>> _, estimate = process.sample(knows_the_answer, z_0, steps=5, noise=torch.randn_like)
    >>> torch.allclose(estimate, z_0, atol=1e-4)
    True
    """

    def __init__(
        self,
        schedule: Schedule,
        sampler: str = "ddim",
        *,
        spacing: str | None = None,
        start: int | None = None,
        ans: float = 0.0,
    ) -> None:
        check_choice("sampler", sampler, _OWN_SPACING)
        self.schedule, self.stochastic = schedule, sampler == "ddpm"
        check_number("sampling.ans", ans, 0, 1)
        self.sketch_share = ans or float(start is not None)
        self.needs_sketch = self.sketch_share > 0
        self.spacing = spacing or (_OWN_SPACING[sampler] if start is None else "trailing")
        check_choice("sampling.spacing", self.spacing, ("linspace", "leading", "trailing"))
        self.endpoint = len(schedule) - 1 if start is None else start
        check_number("sampling.start", self.endpoint, 1, len(schedule) - 1)

    def diffuse(self, z_0: Tensor, z_c: Tensor, n: Tensor, eps: Tensor) -> tuple[Tensor, Tensor]:
        level = self.schedule.at(n)
        target = level.velocity(z_0, eps) if self.schedule.predicts_velocity else eps
        return level.mix(z_0, eps), target

    def clean_latent(self, z_n: Tensor, z_c: Tensor, n: Tensor, prediction: Tensor) -> Tensor:
        level = self.schedule.at(n)
        if self.schedule.predicts_velocity:
            return level.from_velocity(z_n, prediction)
        return (z_n - level.sigma * prediction) / level.alpha

    def timesteps(self, steps: int) -> list[int]:
        """The spacings have diffusers' names."""
        if not 1 <= steps <= self.endpoint:
            raise ZooError(f"steps is {steps}. This checkpoint takes 0 to {self.endpoint}.")
        count, falling = self.endpoint + 1, np.arange(steps)[::-1]
        if self.spacing == "leading":
            grid = falling * (count // steps) + 1
        elif self.spacing == "linspace" and steps > 1:
            grid = np.rint(falling * self.endpoint / (steps - 1))
        else:
            grid = np.rint((falling + 1) * count / steps) - 1
        return [int(t) for t in grid]

    def _first_state(self, z_c: Tensor, n: Tensor, eps: Tensor) -> Tensor:
        if not self.needs_sketch:
            return eps
        kept = self.sketch_share * self.schedule.at(n).alpha ** 2
        return kept.sqrt() * z_c + (1 - kept).sqrt() * eps

    def sample(
        self, denoiser: Denoiser, z_c: Tensor, steps: int, noise: NoiseSource
    ) -> tuple[Tensor, Tensor]:
        grid = [timesteps_like(z_c, t) for t in (*self.timesteps(steps), 0)]
        z_n = self._first_state(z_c, grid[0], noise(z_c))
        for index in range(steps):
            n, m = grid[index : index + 2]
            z_0 = self.clean_latent(z_n, z_c, n, denoiser(z_n, n))
            if self.stochastic and index == steps - 1:
                return z_0, z_0  # DDPM ends on its estimate
            z_n = self.schedule.step(z_n, z_0, n, m, noise if self.stochastic else None)
        return z_n, z_0


@dataclass
class StandardSampling(SamplingConfig):
    """A config's `sampling`, for StandardDiffusion. docs/methods.md lists the fields."""

    sampler: str = "ddim"
    spacing: str | None = None  # by default the sampler's own, or "trailing" with a `start`
    start: int | None = None  # begin at this timestep, from the noised sketch

    def process(self, schedule: Schedule) -> StandardDiffusion:
        return StandardDiffusion(schedule, self.sampler, spacing=self.spacing, start=self.start)
