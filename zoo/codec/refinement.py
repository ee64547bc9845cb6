"""Tunes a file's symbols to its own photo, at no more bytes. The decoder does not change.

The encoder's network is right only on average. Here each symbol is rounded up or down at random,
ever more firmly, while gradient descent moves it (after Yang et al., 2020). Squared error alone
would trade the picture's texture away, so local statistics of the encoder's features count too.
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
from zoo.components.backbone import Tokens
from zoo.components.entropy.pyramid import PyramidContext, gaussian_bits
from zoo.framing.budget import last_that_holds
from zoo.framing.frame import Frame
from zoo.framing.grading import STRIDE, Graded, Plan, qualities
from zoo.framing.tiling import Window
from zoo.learning.wasserstein import local_distances

MOST_PIXELS = 17_000_000  # the context model's gradients cannot be had in tiles
_LEARNING_RATE, _TEMPERATURES, _STEERING = 0.07, (0.3, 0.1), 0.5
# Both chosen on validation photos: the window's side in pixels, and the texture's error over the
# squared error, in the plain file. So every photo trades the two alike, however smooth it is.
_TEXTURE_WINDOW, _TEXTURE_SHARE = 32, 1.35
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
    textures: Callable[[Tensor], list[Tensor]]
    image: Tensor
    frame: Frame
    plan: Plan
    prompt: Tokens = ()

    def __post_init__(self) -> None:
        self.quality = torch.from_numpy(qualities(self.plan.levels)).to(self.image.device)
        self.sampling = self.codec.config.sampling
        if self.sampling.steps not in self.codec.config.loss.sampled_steps:
            # Only a sampler that was trained through is known to be short enough for gradients.
            self.sampling = self.sampling.changed(steps=0)
        self.threshold = 0.5 + self.codec.config.grading.dead_zone
        self.noise_draws = self.codec.decoder.noise_draws(self.sampling)
        self._wanted: tuple[object, list[Tensor]] = None, []

    def _scan(self, symbols: Tensor) -> list[Tensor]:
        def given(one: Pass, *_: Tensor) -> tuple[Tensor, Tensor]:
            return symbols[..., one.channels], symbols[..., one.channels]

        return self.context.scan(self.quality, symbols.shape[1:3], given)

    def pieces(self, y_hat: Tensor) -> list[rendering.Piece]:
        message = rendering.Message(self.frame, self.prompt, graded_maps(self.plan, y_hat))
        return rendering.cut(self.codec, message, self.noise_draws)

    def _tile_errors(self, piece: rendering.Piece) -> Tensor:
        """Of the picture that the receiver will see: the squared error, and the texture's.

        The first is in the bits that training found it worth.
        """
        window, (width, height) = piece.window, self.frame.content
        picture = rendering.paint(self.codec, [piece], self.sampling, seed=0).float()
        picture = picture + (picture.clamp(-1, 1) - picture).detach()
        original = window.crop(self.image)
        shares = original.new_tensor(window.shares(*window.size))
        shares[height - window.rows.start :] = shares[:, width - window.columns.start :] = 0
        weights = self.codec.config.loss.rates.weight(window.crop(self.quality))
        weights = shares * F.interpolate(weights, scale_factor=STRIDE)
        squared = (weights * (picture - original).square().mean(1, keepdim=True)).sum()
        return torch.stack([squared, self._texture_error(picture, window, weights)])

    @torch.no_grad()
    def _textures_in(self, window: Window) -> list[Tensor]:
        """The original's. Only the last tile's are kept, so that memory stays bounded."""
        if self._wanted[0] != window:
            self._wanted = window, self.textures(window.crop(self.image))
        return self._wanted[1]

    def _texture_error(self, picture: Tensor, window: Window, weights: Tensor) -> Tensor:
        error = picture.new_zeros(())
        if not self.sampling.steps:  # a sketch has no texture to keep
            return error
        for ours, theirs in zip(self.textures(picture), self._textures_in(window), strict=True):
            side = _TEXTURE_WINDOW * ours.shape[2] // picture.shape[2]
            distances = local_distances(ours, theirs, side)
            rows, columns = distances.shape[2:]
            error = error + (distances * F.adaptive_avg_pool2d(weights, (rows, columns))).mean()
        return weights.numel() * error

    def errors(self, symbols: Tensor) -> Tensor:
        pieces = self.pieces(self._scan(symbols)[0])
        return torch.stack([self._tile_errors(piece) for piece in pieces]).sum(0)

    def offsets_of(self, analysis: Graded) -> Tensor:
        y = self.quality.new_tensor(analysis.latent(qualities(self.plan.levels)))[None]

        def rounded(one: Pass, means: Tensor, steps: Tensor) -> tuple[Tensor, Tensor]:
            offsets = (y[..., one.channels] - means) / steps
            return offsets, _rounded(offsets, self.threshold)

        return self.context.scan(self.quality, y.shape[1:3], rounded)[1].movedim(1, -1)

    @torch.enable_grad()
    def descend(self, start: Tensor, bits: float, steps: int, balance: Tensor) -> Tensor:
        """`balance` weighs the two errors. Their sum's weight is steered, to come to `bits`."""
        offsets, weight = start.clone().requires_grad_(), 1.0
        optimizer = torch.optim.Adam([offsets], betas=(0.5, 0.999))
        random, (hot, cold) = torch.Generator().manual_seed(0), _TEMPERATURES
        for step in tqdm(range(steps), "Refining", leave=False, disable=None, delay=2):
            done = step / steps
            optimizer.param_groups[0]["lr"] = _LEARNING_RATE * min(1, (1 - done) / 0.3 + 0.1)
            soft = _soft_round(offsets, hot * (cold / hot) ** done, random)
            y_hat, symbols, scales = self._scan(soft)
            loose = y_hat.detach().requires_grad_()
            for piece in self.pieces(loose):  # one at a time, so that memory stays bounded
                (balance @ self._tile_errors(piece)).backward(inputs=[loose])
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
        before = self.errors(plain)
        ratio = (before[0] / before[1]).nan_to_num(0, 0).item()
        balance = before.new_tensor([1, _TEXTURE_SHARE * ratio])
        tuned = self.descend(start, bits, REFINING_STEPS[effort], balance)
        if not tuned.isfinite().all():
            return None
        last = last_that_holds(
            len(_THRESHOLDS), lambda n: len(written(_rounded(tuned, _THRESHOLDS[n]))) <= budget
        )
        if last < 0:
            return None
        best = _rounded(tuned, _THRESHOLDS[last])
        return written(best) if balance @ self.errors(best) < balance @ before else None
