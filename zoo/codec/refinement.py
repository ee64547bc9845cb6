"""Tunes a file's symbols to its own photo, at no more bytes. The decoder does not change.

The encoder's network is right only on average. Here each symbol is rounded up or down at random,
ever more firmly, while gradient descent moves it (after Yang et al., 2020).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional as F
from tqdm import tqdm

from zoo.bitstream.pyramid import Pass
from zoo.codec import rendering
from zoo.codec.graded import REFINING_STEPS, graded_maps
from zoo.codec.method import Method
from zoo.components.diffusion.schedule import portable_noise
from zoo.components.entropy.pyramid import PyramidContext, gaussian_bits
from zoo.framing.budget import last_that_holds
from zoo.framing.frame import Frame
from zoo.framing.grading import STRIDE, Graded, Plan, qualities
from zoo.framing.tiling import Window, windows

MOST_PIXELS = 17_000_000  # the context model's gradients cannot be had in tiles
_LEARNING_RATE, _TEMPERATURES, _STEERING = 0.07, (0.3, 0.1), 0.5
_THRESHOLDS = np.linspace(1.0, 0.3, 141)  # of rounding away from zero; the files grow


def _rounded(offsets: Tensor, threshold: float) -> Tensor:
    return (offsets.abs() + (1 - threshold)).floor() * offsets.sign()


def _soft_round(offsets: Tensor, temperature: float, random: torch.Generator) -> Tensor:
    below = offsets.detach().floor()
    rest = (offsets - below).clamp(1e-5, 1 - 1e-5)
    luck = torch.rand(offsets.shape, generator=random).logit(1e-6).to(offsets.device)
    return below + torch.sigmoid((rest.atanh() - (1 - rest).atanh()) / temperature + luck)


def _soft_bits(symbols: Tensor, scales: Tensor) -> Tensor:
    sizes = symbols.abs()
    below = sizes.detach().floor()
    return gaussian_bits(below, scales).lerp(gaussian_bits(below + 1, scales), sizes - below).sum()


@dataclass
class Refinement:
    """Of one framed image. Offsets and symbols are 1 × H × W × C, in steps from their means."""

    codec: Method
    context: PyramidContext
    image: Tensor
    frame: Frame
    plan: Plan

    def __post_init__(self) -> None:
        self.quality = torch.from_numpy(qualities(self.plan.levels)).to(self.image.device)
        self.sampling = self.codec.config.sampling.changed(steps=0)
        self.threshold = 0.5 + self.codec.config.grading.dead_zone
        self.tiles = windows(self.frame.height, self.frame.width, self.codec.config.tile)

    def _scan(self, symbols: Tensor) -> list[Tensor]:
        def given(one: Pass, *_: Tensor) -> tuple[Tensor, Tensor]:
            return symbols[..., one.channels], symbols[..., one.channels]

        return self.context.scan(self.quality, symbols.shape[1:3], given)

    def _error(self, y_hat: Tensor, window: Window) -> Tensor:
        """Of a tile before the denoiser, in the bits that training found it worth."""
        maps = rendering.cropped(graded_maps(self.plan, y_hat), window)
        like = torch.zeros(1, *self.codec.noise_shape(*window.size), device=y_hat.device)
        maps = rendering.on_device(maps, y_hat.device)
        picture = self.codec.paint(maps, [()], like, self.sampling, portable_noise(0)).float()
        picture = picture + (picture.clamp(-1, 1) - picture).detach()
        weights = self.codec.config.loss.rates.weight(maps["quality"])
        weights = F.interpolate(weights, scale_factor=STRIDE)
        weights = weights * weights.new_tensor(window.shares(*window.size))
        errors = weights * (picture - window.crop(self.image)).square().mean(1, keepdim=True)
        width, height = self.frame.content
        return errors[..., : height - window.rows.start, : width - window.columns.start].sum()

    def error(self, symbols: Tensor) -> float:
        y_hat = self._scan(symbols)[0]
        return sum(self._error(y_hat, window).item() for window in self.tiles)

    def offsets_of(self, analysis: Graded) -> Tensor:
        y = self.quality.new_tensor(analysis.latent(qualities(self.plan.levels)))[None]

        def rounded(one: Pass, means: Tensor, steps: Tensor) -> tuple[Tensor, Tensor]:
            offsets = (y[..., one.channels] - means) / steps
            return offsets, _rounded(offsets, self.threshold)

        return self.context.scan(self.quality, y.shape[1:3], rounded)[1].movedim(1, -1)

    @torch.enable_grad()
    def descend(self, start: Tensor, bits: float, steps: int) -> Tensor:
        """The weight of the error is steered, so that the symbols come to take `bits`."""
        offsets, weight = start.clone().requires_grad_(), 1.0
        optimizer = torch.optim.Adam([offsets], betas=(0.5, 0.999))
        random, (hot, cold) = torch.Generator().manual_seed(0), _TEMPERATURES
        for step in tqdm(range(steps), "Refining", leave=False, disable=None, delay=2):
            done = step / steps
            optimizer.param_groups[0]["lr"] = _LEARNING_RATE * min(1, (1 - done) / 0.3 + 0.1)
            soft = _soft_round(offsets, hot * (cold / hot) ** done, random)
            y_hat, symbols, scales = self._scan(soft)
            loose = y_hat.detach().requires_grad_()
            for window in self.tiles:  # one at a time, so that memory stays bounded
                self._error(loose, window).backward(inputs=[loose])
            assert loose.grad is not None
            optimizer.zero_grad()
            cost = _soft_bits(symbols, scales) + weight * (y_hat * loose.grad).sum()
            cost.backward(inputs=[offsets])
            optimizer.step()
            spent = gaussian_bits(offsets.detach().movedim(-1, 1).round(), scales.detach()).sum()
            miss = math.log(max(bits, 1) / max(spent.item(), 1))
            weight = min(max(weight * math.exp(_STEERING * min(max(miss, -0.2), 0.2)), 0.1), 10)
        return offsets.detach()

    def best_file(
        self, analysis: Graded, file: Callable[[Graded], bytes], budget: int, effort: int
    ) -> bytes | None:
        """None if the encoder's own symbols are as good."""

        def written(symbols: Tensor) -> bytes:
            whole = symbols[0].long().cpu().numpy()
            return file(Graded(self.plan, lambda _: whole))

        start = self.offsets_of(analysis)
        plain = _rounded(start, self.threshold)
        plain_bits = gaussian_bits(*self._scan(plain)[1:]).sum().item()
        bits = plain_bits + 8 * (budget - len(written(plain)))
        tuned = self.descend(start, bits, REFINING_STEPS[effort])
        if not tuned.isfinite().all():
            return None
        last = last_that_holds(
            len(_THRESHOLDS), lambda n: len(written(_rounded(tuned, _THRESHOLDS[n]))) <= budget
        )
        if last < 0:
            return None
        best = _rounded(tuned, _THRESHOLDS[last])
        return written(best) if self.error(best) < self.error(plain) else None
