"""A denoiser that is called once, on a synthesis's features: from noise to their fine texture.

    synthesis  1/32 ─ 1/16 ─┬─ 1/8 ─ 1/4 ─ faithful picture
                │      │    └─ 1/8 ─ 1/4 ─ picture with texture      the fork
                ↓      ↕        ↑     ↑
    denoiser   1/32 ─ 1/16 ─── 1/8 ─ 1/4       noise, quality and roughness enter at each

One that reads the fork's pixels instead learns too slowly: the fork takes its work.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from zoo.bitstream.pyramid import TOP_LEVEL
from zoo.components.hints import HINT_CHANNELS, cell_hints
from zoo.components.layers import conv, damped
from zoo.components.transforms import TransformsConfig, linear, magnitude, mixers
from zoo.errors import ZooError

NOISE_CHANNELS = 6


@dataclass
class TextureConfig:
    """A width and a depth for each level of the synthesis, from coarse to fine."""

    widths: list[int] = field(default_factory=lambda: [224, 176, 80, 32])
    depths: list[int] = field(default_factory=lambda: [3, 5, 3, 1])
    faintest: float = 1.0  # the share of the texture that a decoder keeps at level 0...
    fullest: float = 1.0  # ...which rises to this share...
    full_from: int = 64  # ...at this level

    def share(self, quality: Tensor) -> Tensor:
        """Where a file says next to nothing, texture at full strength looks like scratches."""
        risen = (quality * TOP_LEVEL / max(self.full_from, 1)).clamp_max(1)
        return self.faintest + (self.fullest - self.faintest) * risen


def _channels_last(x: Tensor) -> Tensor:
    return x.contiguous(memory_format=torch.channels_last)


class _Level(nn.Module):
    def __init__(self, width: int, depth: int) -> None:
        super().__init__()
        self.hints, self.amount = conv(HINT_CHANNELS, width, 1), conv(width, width, 1)
        self.pattern = nn.Conv2d(NOISE_CHANNELS, width, 1, bias=False)
        self.mixers = mixers(width, depth)

    def forward(self, x: Tensor, hints: Tensor, noise: Tensor) -> Tensor:
        """Adds as much noise as the features ask for: in a sky, none."""
        x = x + self.hints(_channels_last(hints))
        x = x + self.amount(x) * self.pattern(_channels_last(noise))
        # Unchecked, the features grow from level to level until no gradient comes back.
        return self.mixers(x * (1 + x.square().mean(1, keepdim=True) / 4).rsqrt())


class Texture(nn.Module):
    def __init__(self, config: TextureConfig, transforms: TransformsConfig) -> None:
        super().__init__()
        theirs, widths = transforms.synthesis_widths, config.widths
        if not len(widths) == len(config.depths) == len(theirs):
            raise ZooError(f"texture needs {len(theirs)} widths and depths, as the synthesis has.")
        if not 0 < (shared := len(theirs) - transforms.forked_levels) < len(theirs):
            raise ZooError(f"texture needs transforms.forked_levels from 1 to {len(theirs) - 1}.")
        self.entries = nn.ModuleList(map(linear, theirs[:shared], widths))
        self.levels = nn.ModuleList(map(_Level, widths, config.depths))
        self.ups = nn.ModuleList(conv(coarse, fine, 1) for coarse, fine in pairwise(widths))
        pairs = zip(widths[shared - 1 :], theirs[shared - 1 :], strict=True)
        # From zero, so that it can join a trained fork without harm.
        self.exits = nn.ModuleList(damped(conv(*pair, 1), 0) for pair in pairs)
        self.noise_per_cell = 1 << len(theirs) - 1

    def forward(
        self, features: Sequence[Tensor], quality: Tensor, roughness: Tensor, noise: Tensor
    ) -> list[Tensor]:
        """From the features of each shared level to changes for the last one and each forked one.

        `quality` and `roughness` have one value for each cell, and `noise` is at the finest level.
        """
        dtype = features[0].dtype
        read = [entry(x / magnitude(x)) for entry, x in zip(self.entries, features, strict=True)]
        state, states = read[0], []
        for index, level in enumerate(self.levels):
            if index:
                state = F.interpolate(self.ups[index - 1](state), scale_factor=2, mode="bilinear")
                state = state + read[index] if index < len(read) else state
            side = self.noise_per_cell >> index
            hints = cell_hints(quality, roughness, state.shape[2:])
            state = level(state, hints.to(dtype), (side * F.avg_pool2d(noise, side)).to(dtype))
            states.append(state)
        return [last(x) for last, x in zip(self.exits, states[len(read) - 1 :], strict=True)]
