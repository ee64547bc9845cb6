"""Between pixels and a latent at 1/32 of their size, for any quality.

    image ─ 1/8 ─ 1/16 ─ 1/32 ─ gains ─ 1/32 ─ y        ŷ ─ gains ─ 1/32 ─ 1/16 ─ 1/8 ─ 1/4 ─ image
      └───────── mean colours ─────────────────┘        └─────────── mean colours ──────────┘

Nothing runs at full size (Jia et al., DCVC-RT, 2025). Each cell's mean colour goes past the
networks, which therefore cannot drift into a cast.
"""

from dataclasses import dataclass, field
from typing import cast

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from zoo.components.gains import GainVectors, between_anchors
from zoo.components.layers import conv, damped
from zoo.framing.grading import STRIDE

_OPPONENT_COLOURS = (
    (1.0, 1.0, 1.0),
    (1.5**0.5, 0.0, -(1.5**0.5)),
    (-(0.5**0.5), 2**0.5, -(0.5**0.5)),
)
_COLOUR_GAIN = _DETAIL_GAIN = 4.0


@dataclass
class TransformsConfig:
    """Widths and depths run from coarse to fine."""

    analysis_widths: list[int] = field(default_factory=lambda: [224, 160, 96])
    analysis_depths: list[int] = field(default_factory=lambda: [3, 3, 2])
    synthesis_widths: list[int] = field(default_factory=lambda: [256, 176, 96, 32])
    synthesis_depths: list[int] = field(default_factory=lambda: [4, 4, 3, 1])


def linear(inputs: int, outputs: int, kernel: int = 1) -> nn.Conv2d:
    """Keeps the size of its input at first."""
    return damped(nn.Conv2d(inputs, outputs, kernel, kernel), 3**0.5)


class Mixer(nn.Module):
    """A residual block that mixes neighbours within each channel, and then the channels."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.spread = nn.Conv2d(width, width, 3, padding=1, groups=width)
        self.norm = nn.LayerNorm(width)
        self.widen = linear(width, 3 * width)
        self.narrow = damped(conv(3 * width // 2, width, 1), 0.3)

    def forward(self, x: Tensor) -> Tensor:
        # As matrix products, and in two halves, a CPU trains it a tenth faster.
        spread = self.norm(self.spread(x).movedim(1, -1))
        weights, biases = self.widen.weight.flatten(1), cast(Tensor, self.widen.bias)
        gate, values = map(F.linear, (spread, spread), weights.chunk(2), biases.chunk(2))
        mixed = F.linear(F.silu(gate) * values, self.narrow.weight.flatten(1), self.narrow.bias)
        return x + mixed.movedim(-1, 1)


def mixers(width: int, depth: int) -> nn.Sequential:
    return nn.Sequential(*(Mixer(width) for _ in range(depth)))


def _enlarging(inputs: int, outputs: int) -> nn.Sequential:
    """Twice the size. The four phases start equal, so that there is no pattern to unlearn."""
    layer = linear(inputs, 4 * outputs)
    with torch.no_grad():
        layer.weight.copy_(layer.weight[::4].repeat_interleave(4, 0))
    return nn.Sequential(layer, nn.PixelShuffle(2))


def _colours(x: Tensor, inverse: bool = False) -> Tensor:
    basis = x.new_tensor(_OPPONENT_COLOURS)
    matrix = basis.T / _COLOUR_GAIN if inverse else basis * _COLOUR_GAIN / 3
    with torch.autocast(x.device.type, enabled=False):
        return F.conv2d(x, matrix[..., None, None])


def _smooth(means: Tensor) -> Tensor:
    return F.interpolate(means, scale_factor=STRIDE, mode="bilinear")


class Analysis(nn.Module):
    """`features` is the costly part, and does not depend on the quality."""

    def __init__(self, channels: int, config: TransformsConfig) -> None:
        super().__init__()
        (width, *finer), (depth, *others) = config.analysis_widths, config.analysis_depths
        self.trunk, inputs, kernel = nn.Sequential(), 3, STRIDE >> len(finer)
        for own, count in zip(finer[::-1], others[::-1], strict=True):
            self.trunk.extend([linear(inputs, own, kernel), mixers(own, count)])
            inputs, kernel = own, 2
        self.trunk.append(linear(inputs, width, kernel))
        self.gains = GainVectors(width)
        self.head = nn.Sequential(*mixers(width, depth), linear(width, channels))

    def features(self, image: Tensor) -> Tensor:
        means = F.avg_pool2d(image, STRIDE)
        detail = self.trunk(_DETAIL_GAIN * (image - _smooth(means)))
        return torch.cat([_colours(means), detail.to(image.dtype)], 1)

    def forward(self, features: Tensor, quality: Tensor) -> Tensor:
        y = self.head(features[:, 3:] * self.gains(quality).to(features.dtype))
        return y + F.pad(features[:, :3], (0, 0, 0, 0, 0, y.shape[1] - 3))


class Synthesis(nn.Module):
    def __init__(self, channels: int, config: TransformsConfig) -> None:
        super().__init__()
        widths, depths = config.synthesis_widths, config.synthesis_depths
        self.entry, self.gains = linear(channels, widths[0]), GainVectors(widths[0])
        self.shifts = nn.Parameter(torch.zeros_like(self.gains.anchors))
        self.levels = nn.Sequential(mixers(widths[0], depths[0]))
        for coarse, fine, depth in zip(widths, widths[1:], depths[1:], strict=False):
            self.levels.append(nn.Sequential(*_enlarging(coarse, fine), *mixers(fine, depth)))
        factor = STRIDE >> len(widths) - 1
        last = damped(conv(widths[-1], 3 * factor**2), 0.1)
        self.exit = nn.Sequential(last, nn.PixelShuffle(factor))

    def forward(self, y_hat: Tensor, quality: Tensor) -> Tensor:
        dtype = self.entry.weight.dtype
        state = self.entry(y_hat.to(dtype)) * self.gains(quality)
        features = self.levels((state + between_anchors(self.shifts, quality)).to(dtype))
        smooth = _smooth(_colours(y_hat[:, :3].float(), inverse=True))
        return smooth.add_(self.exit(features), alpha=1 / _DETAIL_GAIN)
