"""A denoiser that is called once: from a smooth picture and noise to fine detail.

    picture, quality, roughness ─ 1/4 ─ 1/8 ─ 1/16 ─ 1/32
                                   │     │     │      │      noise enters at each
                   detail ─ 1/2 ─ 1/4 ─ 1/8 ─ 1/16 ───┘

It reads the picture, not the synthesis's features, and enlarges by interpolation. So it cannot
tell where a cell begins, and noise is its only source of a pattern. One that can tell stamps
the same hatch on every cell.
"""

from dataclasses import dataclass, field
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from zoo.components.backbone.nano_autoencoder import FlatUpsample, Residual
from zoo.components.hints import HINT_CHANNELS, cell_hints
from zoo.components.layers import conv
from zoo.components.transforms import linear, mixers
from zoo.framing.grading import STRIDE
from zoo.learning.perceptual import random_window

NOISE_CHANNELS, NOISE_STRIDE = 6, 4
_DETAIL_GAIN = 16
_COLOURFULNESS = 0.25  # real texture is mostly light and shade


@dataclass
class TextureConfig:
    """From coarse to fine. The last width is at half the picture's size."""

    widths: list[int] = field(default_factory=lambda: [224, 176, 112, 48, 16])
    depths: list[int] = field(default_factory=lambda: [3, 4, 4, 2])


def _channels_last(x: Tensor) -> Tensor:
    return x.contiguous(memory_format=torch.channels_last)


class _Edges(nn.Conv2d):
    """Blind to a flat colour, beside which a faint edge would be lost."""

    def __init__(self, width: int) -> None:
        super().__init__(3, width, 2 * NOISE_STRIDE, NOISE_STRIDE, bias=False)

    def forward(self, input: Tensor) -> Tensor:
        weight = _DETAIL_GAIN * (self.weight - self.weight.mean((2, 3), keepdim=True))
        padded = F.pad(input, (NOISE_STRIDE // 2,) * 4, mode="replicate")
        return F.conv2d(padded, weight, stride=NOISE_STRIDE)


class _Grain(nn.Module):
    """Adds as much noise as the features ask for: in a sky, none."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.pattern = nn.Conv2d(NOISE_CHANNELS, width, 1, bias=False)
        self.amount = conv(width, width, 1)

    def forward(self, x: Tensor, noise: Tensor) -> Tensor:
        return x + self.amount(x) * self.pattern(_channels_last(noise))


class Texture(nn.Module):
    def __init__(self, config: TextureConfig) -> None:
        super().__init__()
        (*widths, last), depths = config.widths, config.depths
        self.edges, self.entry = _Edges(widths[-1]), conv(3 + HINT_CHANNELS, widths[-1], 1)
        self.downs = nn.ModuleList(
            nn.Sequential(linear(fine, coarse, 2), mixers(coarse, 1))
            for fine, coarse in pairwise(widths[::-1])
        )
        self.grains = nn.ModuleList(map(_Grain, widths))
        enlarge = nn.Upsample(scale_factor=2, mode="bilinear")
        self.ups = nn.ModuleList(
            nn.Sequential(*mixers(coarse, depth), conv(coarse, fine, 1), enlarge)
            for (coarse, fine), depth in zip(pairwise(widths), depths[:-1], strict=True)
        )
        finest = nn.Sequential(*(Residual(widths[-1]) for _ in range(depths[-1])))
        finest.extend([FlatUpsample(widths[-1], last), nn.SiLU(), FlatUpsample(last, 3)])
        self.ups.append(finest)

    def forward(self, picture: Tensor, quality: Tensor, roughness: Tensor, noise: Tensor) -> Tensor:
        """`quality` and `roughness` have one value for each cell."""
        return self.detail(picture, cell_hints(quality, roughness, noise.shape[2:]), noise)

    def detail(self, picture: Tensor, hints: Tensor, noise: Tensor) -> Tensor:
        """`hints` and `noise` are at a quarter of the picture's size."""
        dtype = self.entry.weight.dtype
        picture = _channels_last(picture.to(dtype))
        known = torch.cat([F.avg_pool2d(picture, NOISE_STRIDE), hints.to(dtype)], 1)
        skips, noises = [self.edges(picture) + self.entry(_channels_last(known))], [noise.to(dtype)]
        for down in self.downs:
            skips.append(down(skips[-1]))
            noises.append(2 * F.avg_pool2d(noises[-1], 2))
        state = picture.new_zeros(())
        for grain, up in zip(self.grains, self.ups, strict=True):
            state = up(grain(state + skips.pop(), noises.pop()))
        return (_COLOURFULNESS * state + (1 - _COLOURFULNESS) * state.mean(1, True)) / _DETAIL_GAIN

    def off_the_grid(
        self, picture: Tensor, quality: Tensor, roughness: Tensor, *others: Tensor
    ) -> tuple[Tensor, ...]:
        """For training: a random window of the picture with detail, and the same of `others`.

        The picture has faint traces of its cells, which could otherwise be followed.
        """
        hints = cell_hints(quality, roughness, picture.shape[2:])
        height, width = (max(side - STRIDE, STRIDE) for side in picture.shape[2:])
        window = random_window(torch.cat([picture, *others, hints], 1), height, width)
        picture, *windows, hints = window.split(3, dim=1)
        hints = F.avg_pool2d(hints, NOISE_STRIDE)
        noise = torch.randn(len(hints), NOISE_CHANNELS, *hints.shape[2:], device=hints.device)
        return picture + self.detail(picture, hints, noise), *windows
