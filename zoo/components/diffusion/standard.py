"""Ordinary diffusion, sampled on a few timesteps: spaced DDPM, DDIM or DPM-Solver++."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from diffusers import DPMSolverMultistepScheduler
from torch import Tensor

from zoo.components.diffusion.process import SamplingConfig
from zoo.components.diffusion.schedule import Denoiser, NoiseSource, Schedule, timesteps_like
from zoo.errors import ZooError, check_choice, check_number

_OWN_SPACING = {"ddpm": "linspace", "ddim": "leading", "dpm++": "karras"}
_RHO = 7  # of Karras et al. (2022), Eq. 5


class StandardDiffusion:
    """z_t = α_t · z_0 + σ_t · ε, sampled by "ddim" (Song et al., 2021, Eq. 12), "ddpm" or "dpm++".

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
        self.schedule, self.sampler, self.stochastic = schedule, sampler, sampler == "ddpm"
        check_number("sampling.ans", ans, 0, 1)
        self.sketch_share = ans or float(start is not None)
        self.needs_sketch = self.sketch_share > 0
        has_own = start is None or sampler == "dpm++"
        self.spacing = spacing or (_OWN_SPACING[sampler] if has_own else "trailing")
        check_choice("sampling.spacing", self.spacing, ("trailing", *_OWN_SPACING.values()))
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
        elif self.spacing == "karras":
            kept = self.schedule.alphas_cumprod[:count].double().numpy()
            roots = ((1 - kept) / kept) ** (0.5 / _RHO)
            grid = np.interp(np.linspace(roots[-1], roots[0], steps), roots, np.arange(count))
            grid = np.maximum.accumulate((np.rint(grid) - falling).clip(0)[::-1])[::-1] + falling
            grid = np.minimum(
                grid, self.endpoint - np.arange(steps)
            )  # all differ, and are in range
        elif self.spacing == "linspace" and steps > 1:
            grid = np.rint(falling * self.endpoint / (steps - 1))
        else:
            grid = np.rint((falling + 1) * count / steps) - 1
        return [int(t) for t in grid]

    def placed(self, n: Tensor) -> Tensor:
        return n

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
        if self.sampler == "dpm++":
            return (z_0 := self._solve(denoiser, z_n, grid[:-1])), z_0
        for index in range(steps):
            n, m = grid[index : index + 2]
            z_0 = self.clean_latent(z_n, z_c, n, denoiser(z_n, n))
            if self.stochastic and index == steps - 1:
                return z_0, z_0  # DDPM ends on its estimate
            z_n = self.schedule.step(z_n, z_0, n, m, noise if self.stochastic else None)
        return z_n, z_0

    def _solve(self, denoiser: Denoiser, z_n: Tensor, grid: list[Tensor]) -> Tensor:
        """The second-order multistep solver of Lu et al. (2022), fed with estimates of z_0."""
        kept = self.schedule.alphas_cumprod.double().numpy()
        solver: Any = DPMSolverMultistepScheduler(
            len(kept), trained_betas=1 - kept / np.append(1, kept[:-1]), prediction_type="sample"
        )
        solver.set_timesteps(timesteps=self.timesteps(len(grid)))
        solver.set_begin_index(0)
        for n, t in zip(grid, solver.timesteps, strict=True):
            z_n = solver.step(self.clean_latent(z_n, z_n, n, denoiser(z_n, n)), t, z_n).prev_sample
        return z_n


@dataclass
class StandardSampling(SamplingConfig):
    """A config's `sampling`, for StandardDiffusion. docs/methods.md lists the fields."""

    sampler: str = "ddim"
    spacing: str | None = None  # by default the sampler's own, or "trailing" with a `start`
    start: int | None = None  # begin at this timestep, from the noised sketch

    def process(self, schedule: Schedule) -> StandardDiffusion:
        return StandardDiffusion(schedule, self.sampler, spacing=self.spacing, start=self.start)
