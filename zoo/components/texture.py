"""A denoiser that is called once: from noise, and a synthesis's features, to fine detail.

features at 1/32 ──── 1/16 ──── 1/8 ──── 1/4
              │         │        │        │
           mixers ─ mixers ─ mixers ─ convolutions ─ 1/2 ─ detail
                        │        │        │
noise at 1/4 ───────────┴────────┴────────┘
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from zoo.components.backbone.nano_autoencoder import FlatUpsample, Residual
from zoo.components.layers import conv
from zoo.components.transforms import enlarging, mixers

NOISE_CHANNELS, NOISE_STRIDE = 6, 4


@dataclass
class TextureConfig:
    """From coarse to fine. The last width is at half the picture's size."""

    widths: list[int] = field(default_factory=lambda: [192, 160, 96, 48, 16])
    depths: list[int] = field(default_factory=lambda: [2, 3, 4, 2])


class Texture(nn.Module):
    def __init__(self, features: Sequence[int], config: TextureConfig) -> None:
        super().__init__()
        (*widths, last), depths = config.widths, config.depths
        self.entries = nn.ModuleList(
            conv(known + NOISE_CHANNELS, width, 1)
            for known, width in zip(features, widths, strict=True)
        )
        self.levels = nn.ModuleList(
            nn.Sequential(*mixers(width, depth), *enlarging(width, finer))
            for width, finer, depth in zip(widths, widths[1:], depths, strict=False)
        )
        finest = nn.Sequential(*(Residual(widths[-1]) for _ in range(depths[-1])))
        finest.extend([FlatUpsample(widths[-1], last), nn.SiLU(), FlatUpsample(last, 3)])
        self.levels.append(finest)

    def forward(self, features: Sequence[Tensor], noise: Tensor) -> Tensor:
        state: Tensor | float = 0.0
        for known, entry, level in zip(features, self.entries, self.levels, strict=True):
            factor = noise.shape[2] // known.shape[2]
            own = factor * F.avg_pool2d(noise, factor).to(known.dtype)
            scaled = F.layer_norm(known.movedim(1, -1), known.shape[1:2]).movedim(-1, 1)
            joined = torch.cat([scaled, own], 1).contiguous(memory_format=torch.channels_last)
            state = level(state + entry(joined))
        return torch.as_tensor(state) / 16
