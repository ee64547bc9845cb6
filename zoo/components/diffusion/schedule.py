"""A backbone's noise schedule: z_t = alpha·z_0 + sigma·noise."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from zoo.bitstream.noise import NoiseStream

Denoiser = Callable[[Tensor, Tensor], Tensor]  # (noisy latent, timesteps) -> network output
NoiseSource = Callable[[Tensor], Tensor]  # standard normal noise like its argument


class Level(NamedTuple):
    alpha: Tensor  # √ᾱ
    sigma: Tensor  # √(1 − ᾱ)

    def mix(self, z_0: Tensor, noise: Tensor) -> Tensor:
        return self.alpha * z_0 + self.sigma * noise

    def velocity(self, z_0: Tensor, noise: Tensor) -> Tensor:
        """The target of v-prediction (Salimans and Ho, 2022)."""
        return self.alpha * noise - self.sigma * z_0

    def from_velocity(self, z_t: Tensor, velocity: Tensor) -> Tensor:
        return self.alpha * z_t - self.sigma * velocity


@dataclass(frozen=True)
class Schedule:
    """ᾱ for each timestep, so that z_t = √ᾱ · z_0 + √(1 − ᾱ) · ε (Ho et al., 2020, Eq. 4).

    `at` takes B timesteps, and gives `alpha` and `sigma`, each B × 1 × 1 × 1.

    >>> level = Schedule(torch.tensor([1.0, 0.64]), predicts_velocity=False).at(torch.tensor([1]))
    >>> round(level.alpha.item(), 3), round(level.sigma.item(), 3)
    (0.8, 0.6)
    """

    alphas_cumprod: Tensor
    predicts_velocity: bool
    _copies: dict[torch.device, Tensor] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return len(self.alphas_cumprod)

    def at(self, t: Tensor) -> Level:
        """One level per image, in float32, shaped to multiply a batch of latents."""
        if t.device not in self._copies:
            self._copies[t.device] = self.alphas_cumprod.to(t.device, non_blocking=True)
        kept = self._copies[t.device][t].view(-1, 1, 1, 1)
        return Level(kept.sqrt(), (1 - kept).sqrt())

    def step(
        self, z_n: Tensor, z_0: Tensor, n: Tensor, m: Tensor, noise: NoiseSource | None
    ) -> Tensor:
        """Move from timestep n to an earlier m: DDPM's posterior, or with no noise, DDIM's step.

        In ResULIC's notation, Eq. 31 to 33, and Eq. 13 and 14.
        """
        now, then = self.at(n), self.at(m)
        iota = then.sigma / now.sigma
        if noise:
            iota = iota**2 * now.alpha / then.alpha
        z_m = iota * z_n + (then.alpha - now.alpha * iota) * z_0
        if noise:
            spread = then.sigma / now.sigma * (1 - (now.alpha / then.alpha) ** 2).sqrt()
            z_m = z_m + spread * noise(z_m)
        return z_m


def portable_noise(seed: int, starts: Sequence[int] = (0,)) -> NoiseSource:
    """Each picture of a batch gets the stream from its own start, or all from the one start."""
    streams = {start: NoiseStream(seed, start) for start in starts}

    def draw(like: Tensor) -> Tensor:
        drawn = {start: stream.normal(like.shape[1:]) for start, stream in streams.items()}
        noise = torch.from_numpy(np.stack([drawn[start] for start in starts])).to(like.dtype)
        noise = noise.pin_memory() if like.is_cuda else noise  # or the copy would wait
        return noise.to(like.device, non_blocking=True).expand_as(like)

    return draw


def timesteps_like(latent: Tensor, t: int) -> Tensor:
    return torch.full((len(latent),), t, device=latent.device)


def guided(positive: Denoiser, negative: Denoiser, scale: float) -> Denoiser:
    """Classifier-free guidance."""
    return lambda z_t, t: torch.lerp(negative(z_t, t), positive(z_t, t), scale)
