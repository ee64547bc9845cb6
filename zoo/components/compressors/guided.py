"""DiffEIC's latent-feature-guided compressor (Eq. 1 to 7): pixels in, a latent out.

image ─ encoder ─ y ─┬─────────── context model ─ ŷ ─ decoder ─ z_c
           ▲         └─ hyper-encoder ─ ẑ ─┴─ f_c ─ w ───┘
latent ────┴─────────────────┘
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import torch
from torch import Tensor, nn

from zoo.components.compressors.fusion import FUSIONS
from zoo.components.compressors.hyperprior import HyperpriorCompressor, HyperpriorConfig
from zoo.components.layers import Down, Up, chain, conv, conv_chain, transposed, with_bottlenecks
from zoo.components.sft import SFT, GuidedStages, SFTResidual
from zoo.components.transforms import Space
from zoo.errors import ZooError, check_choice
from zoo.framing.grading import STRIDE


@dataclass
class GuidedCompressorConfig(HyperpriorConfig):
    """The defaults are the released sizes."""

    slices: list[int] = field(default_factory=lambda: [8, 8, 8, 8, 16, 16, 32, 32, 96, 96])
    z_channels: int = 192
    hyper_widths: tuple[int, int, int] = (320, 480, 640)
    width: int = 192
    blocks: int = 3
    pixel_widths: tuple[int, int] = (64, 128)  # at 1/2 and 1/4 resolution
    pixel_blocks: int = 3
    guide_width: int = 64
    sft_width: int = 128
    fusion_widths: tuple[int, int] = (256, 128)  # where a guide takes in y
    fusion: str = "concatenation"  # or "addition" or "cross-attention"
    sft_blocks: int = 2
    guided: bool = True  # an ablation: without it, every guide is zero


class GuidedCompressor(HyperpriorCompressor):
    stride = 8

    def __init__(self, latent_channels: int, config: GuidedCompressorConfig) -> None:
        super().__init__(config)
        check_choice("compressor.fusion", config.fusion, ("concatenation", *FUSIONS))
        width, guide, y, z = config.width, config.guide_width, sum(config.slices), config.z_channels
        half, quarter = config.pixel_widths
        w = max(1, z // 4)

        def guide_step(first: nn.Module) -> nn.Module:
            return chain(first, conv(guide, guide, 1))

        def fusion(inputs: int) -> nn.Module:
            if config.fusion not in FUSIONS:
                return conv_chain([inputs + y, *config.fusion_widths, guide], 3)
            layers = conv_chain([y, *config.fusion_widths, guide], 3)
            return nn.Sequential(FUSIONS[config.fusion](inputs, y), *layers)

        def sft(channels: int) -> nn.Module:
            return SFT(channels, guide, config.sft_width)

        def sft_blocks(channels: int) -> list[nn.Module]:
            return [
                SFTResidual(channels, guide, config.sft_width) for _ in range(config.sft_blocks)
            ]

        def level(first: nn.Module) -> nn.Sequential:
            return with_bottlenecks(first, width, config.blocks)

        from_pixels = nn.Sequential(
            *with_bottlenecks(Down(3, half), half, config.pixel_blocks),
            *with_bottlenecks(Down(half, quarter), quarter, config.pixel_blocks),
            *level(Down(quarter, width)),
        )

        def halve() -> nn.Module:
            return guide_step(conv(guide, guide, 3, 2))

        self.encoder = GuidedStages(
            (guide_step(conv(latent_channels, guide)), [from_pixels, sft(width)]),
            (halve(), [level(Down(width, width)), sft(width)]),
            (
                guide_step(conv(guide, guide)),
                [conv(width, width), *sft_blocks(width), conv(width, y)],
            ),
        )
        self.hyper_guide = guide_step(conv(latent_channels, guide, 3, 2))
        self.hyper_encoder = GuidedStages(
            (fusion(guide), [conv(y, z), sft(z), nn.GELU()]),
            (halve(), [conv(z, z, 5, 2), sft(z), nn.GELU()]),
            (halve(), [conv(z, z, 5, 2), *sft_blocks(z), conv(z, z, 1)]),
        )
        self.f_c = chain(transposed(z, 2 * w, 5, 2), transposed(2 * w, w, 5, 2), transposed(w, w))
        self.decoder = GuidedStages(
            (fusion(w), sft_blocks(y)),
            (guide_step(conv(guide, guide)), [level(conv(y, width)), sft(width)]),
            (guide_step(transposed(guide, guide, 3, 2)), [level(Up(width, width)), sft(width)]),
        )
        self.strength = float(config.guided)
        self.to_latent = conv(width, latent_channels)

    def main_features(self, image: Tensor, latent: Tensor) -> Tensor:
        return self.encoder((image + 1) / 2, self.strength * latent)

    def side_features(self, y: Tensor, latent: Tensor) -> Tensor:
        return self.hyper_encoder(y, self.strength * torch.cat([self.hyper_guide(latent), y], 1))

    def analyse(self, image: Tensor, latent: Tensor) -> tuple[Tensor, Tensor]:
        y = self.main_features(image, latent)
        return y, self.side_features(y, latent)

    def synthesize(self, y_hat: Tensor, z_hat: Tensor) -> Tensor:
        y_hat, z_hat = (part.to(self.to_latent.weight) for part in (y_hat, z_hat))
        return self.to_latent(
            self.decoder(y_hat, self.strength * torch.cat([self.f_c(z_hat), y_hat], 1))
        )


class GuidedTrunk(nn.Module):
    """The same guidance for the trunk of an `Analysis` of pixels: one SFT at each level.

    The trunk's layers keep their names, so a recipe can borrow them from an unguided model.
    """

    def __init__(self, trunk: nn.Module, latent: Space, width: int) -> None:
        super().__init__()
        reducers: list[Any] = list(trunk.children())[::2]
        if reducers[0].stride[0] * latent.cell != STRIDE:
            raise ZooError(
                f"transforms.analysis_widths needs {latent.cell.bit_length()} levels, so that the "
                "finest is of the latent's size."
            )
        steps = [conv(latent.channels, width), *(conv(width, width, 3, 2) for _ in reducers[1:])]
        self.guides = nn.ModuleList(chain(step, conv(width, width, 1)) for step in steps)
        self.transforms = nn.ModuleList(SFT(one.out_channels, width, width) for one in reducers)
        self.layer_names = [name for name, _ in trunk.named_children()]
        for name in self.layer_names:
            self.add_module(name, trunk.get_submodule(name))

    def levels(self, x: Tensor, guide: Tensor) -> Iterator[Tensor]:
        layers = [self.get_submodule(name) for name in self.layer_names]
        for index, (step, transform) in enumerate(zip(self.guides, self.transforms, strict=True)):
            reduce, *mix = layers[2 * index : 2 * index + 2]
            x = transform(reduce(x), guide := step(guide))
            yield (x := mix[0](x) if mix else x)

    def forward(self, x: Tensor, guide: Tensor) -> Tensor:
        return deque(self.levels(x, guide), maxlen=1)[0]
