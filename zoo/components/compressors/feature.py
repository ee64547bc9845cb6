"""ResULIC's feature compressor (Eq. 1): a small learned codec for the backbone's latent.

z_0 ─ encoder ─ y ─┬─────────── context model ─ ŷ ─ decoder ─ z_c
                   └─ hyper-encoder ─ ẑ ─┘
"""

from dataclasses import dataclass, field

from torch import Tensor, nn

from zoo.components.compressors.hyperprior import HyperpriorCompressor, HyperpriorConfig
from zoo.components.layers import Down, Up, chain, conv, with_bottlenecks


@dataclass
class FeatureCompressorConfig(HyperpriorConfig):
    """The defaults are the released sizes."""

    slices: list[int] = field(default_factory=lambda: [16, 16, 32, 32, 96])
    z_channels: int = 128
    hyper_widths: tuple[int, int, int] = (192, 288, 384)
    width: int = 128
    blocks: int = 3


class FeatureCompressor(HyperpriorCompressor):
    stride = 16

    def __init__(self, latent_channels: int, config: FeatureCompressorConfig) -> None:
        super().__init__(config)
        width, y_channels, z_channels = config.width, sum(config.slices), config.z_channels

        def level(resample: nn.Module) -> nn.Sequential:
            return with_bottlenecks(resample, width, config.blocks)

        self.encoder = nn.Sequential(
            *level(Down(latent_channels, width)),
            *level(Down(width, width)),
            conv(width, y_channels),
        )
        self.decoder = nn.Sequential(
            *level(Up(y_channels, width)), *level(Up(width, width)), conv(width, latent_channels)
        )
        self.hyper_encoder = chain(
            conv(y_channels, z_channels),
            conv(z_channels, z_channels, 5, 2),
            conv(z_channels, z_channels, 5, 2),
        )

    def analyse(self, image: Tensor, latent: Tensor) -> tuple[Tensor, Tensor]:
        y = self.encoder(latent)
        return y, self.hyper_encoder(y)

    def synthesize(self, y_hat: Tensor, z_hat: Tensor) -> Tensor:
        return self.decoder(y_hat.to(next(self.decoder.parameters())))
