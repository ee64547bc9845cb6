"""Ordinary diffusion, sampled on a few timesteps: spaced DDPM or DDIM."""

from dataclasses import dataclass

import numpy as np
from torch import Tensor

from zoo.components.diffusion.process import SamplingConfig
from zoo.components.diffusion.schedule import Denoiser, NoiseSource, Schedule, timesteps_like
from zoo.errors import ZooError, check_choice, check_number

_OWN_SPACING = {"ddpm": "linspace", "ddim": "leading"}


@dataclass(frozen=True)
class StandardDiffusion:
    schedule: Schedule
    endpoint: int
    needs_sketch: bool  # start from the noised sketch, and not from pure noise
    stochastic: bool
    spacing: str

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

    def sample(
        self, denoiser: Denoiser, z_c: Tensor, steps: int, noise: NoiseSource
    ) -> tuple[Tensor, Tensor]:
        grid = [timesteps_like(z_c, t) for t in (*self.timesteps(steps), 0)]
        z_n = self.schedule.at(grid[0]).mix(z_c, noise(z_c)) if self.needs_sketch else noise(z_c)
        for index in range(steps):
            n, m = grid[index : index + 2]
            z_0 = self.clean_latent(z_n, z_c, n, denoiser(z_n, n))
            if self.stochastic and index == steps - 1:
                return z_0, z_0  # DDPM ends on its estimate
            z_n = self.schedule.step(z_n, z_0, n, m, noise if self.stochastic else None)
        return z_n, z_0


@dataclass
class StandardSampling(SamplingConfig):
    sampler: str = "ddim"
    spacing: str | None = None  # by default the sampler's own, or "trailing" with a `start`
    start: int | None = None  # begin at this timestep, from the noised sketch

    def process(self, schedule: Schedule) -> StandardDiffusion:
        check_choice("sampler", self.sampler, _OWN_SPACING)
        shortened = self.start is not None
        spacing = self.spacing or ("trailing" if shortened else _OWN_SPACING[self.sampler])
        check_choice("sampling.spacing", spacing, ("linspace", "leading", "trailing"))
        endpoint = len(schedule) - 1 if self.start is None else self.start
        check_number("sampling.start", endpoint, 1, len(schedule) - 1)
        return StandardDiffusion(schedule, endpoint, shortened, self.sampler == "ddpm", spacing)
