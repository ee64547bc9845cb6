"""What the diffusion decoder needs of a forward process and its sampler.

A *sketch* is a method's own estimate of the latent, before any diffusion: the papers' z_c.
"""

from dataclasses import dataclass, replace
from typing import Any, Protocol, Self

from torch import Tensor

from zoo.components.diffusion.schedule import Denoiser, NoiseSource, Schedule
from zoo.errors import ZooError, check_number


class Process(Protocol):
    @property
    def endpoint(self) -> int:
        """The noisiest timestep."""

    @property
    def needs_sketch(self) -> bool: ...

    def diffuse(self, z_0: Tensor, z_c: Tensor, n: Tensor, eps: Tensor) -> tuple[Tensor, Tensor]:
        """Return z_n, and what the network should predict from it."""

    def clean_latent(self, z_n: Tensor, z_c: Tensor, n: Tensor, prediction: Tensor) -> Tensor: ...

    def timesteps(self, steps: int) -> list[int]: ...

    def placed(self, n: Tensor) -> Tensor:
        """From timesteps up to `endpoint` to each picture's own."""

    def sample(
        self, denoiser: Denoiser, z_c: Tensor, steps: int, noise: NoiseSource
    ) -> tuple[Tensor, Tensor]:
        """Return the last state and the last estimate of z_0."""


@dataclass
class SamplingConfig:
    steps: int = 20
    guidance: float = 1.0
    prompt_suffix: str = ""
    negative_prompt: str = ""
    keep_last_noise: bool = True  # the authors stop at timestep 0, which is not quite clean
    keep_hues: bool = False  # the sketch's: a small UNet leaves noise in them, which shows as tints

    def process(self, schedule: Schedule) -> Process:
        raise NotImplementedError

    def process_at(self, schedule: Schedule, quality: Tensor | None) -> Process:
        """For pictures of these qualities, from 0 to 1."""
        return self.process(schedule)

    def changed(self, **changes: Any) -> Self:
        """With a caller's choices, of which None keeps the checkpoint's."""
        changes = {name: value for name, value in changes.items() if value is not None}
        if unknown := [name for name in changes if not hasattr(self, name)]:
            raise ZooError(f"This method has its own sampling, and takes no {unknown[0]}.")
        sampling = replace(self, **changes)
        check_number("steps", sampling.steps, 0, whole=True)
        check_number("guidance", sampling.guidance, 0)
        check_number("realism", changes.get("realism", 1), 0, 1)
        return sampling
