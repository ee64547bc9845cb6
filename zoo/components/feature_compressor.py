"""ResULIC's feature compressor (Eq. 1): a small learned codec for the backbone's latent.

z_0 ─ encoder ─ y ─┬─────────── context model ─ ŷ ─ decoder ─ z_c
                   └─ hyper-encoder ─ ẑ ─┘
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from torch import Tensor, nn

from zoo.bitstream.range_coding import Reader, Writer
from zoo.components.entropy.context import ContextModel
from zoo.components.entropy.factorized import FactorizedPrior
from zoo.components.layers import Bottleneck, Down, Up, chain, conv


@dataclass
class FeatureCompressorConfig:
    """The defaults are the released sizes."""

    width: int = 128
    blocks: int = 3
    slices: list[int] = field(default_factory=lambda: [16, 16, 32, 32, 96])
    z_channels: int = 128
    hyper_widths: tuple[int, int, int] = (192, 288, 384)
    context_widths: tuple[int, int] = (224, 128)
    prior_scale: float = 10.0  # how wide the prior of z starts


class Compressed(NamedTuple):
    latent: Tensor
    bits: Tensor  # of the whole batch; differentiable
    rounded_bits: Tensor


class FeatureCompressor(nn.Module):
    stride = 16  # from the latent to z

    def __init__(self, latent_channels: int, config: FeatureCompressorConfig) -> None:
        super().__init__()
        width, y_channels, z_channels = config.width, sum(config.slices), config.z_channels

        def level(resample: nn.Module) -> list[nn.Module]:
            return [resample, *(Bottleneck(width) for _ in range(config.blocks))]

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
        self.prior = FactorizedPrior(z_channels, config.prior_scale)
        self.context = ContextModel(
            config.slices, z_channels, config.hyper_widths, config.context_widths
        )

    def forward(self, latent: Tensor) -> Compressed:
        y = self.encoder(latent)
        side = self.prior(self.hyper_encoder(y))
        main = self.context(y, side.values)
        return Compressed(
            self.synthesize(main.values).to(latent.dtype),
            side.bits.sum() + main.bits.sum(),
            side.rounded_bits.sum() + main.rounded_bits.sum(),
        )

    def write(self, latent: Tensor, writer: Writer) -> Tensor:
        y = self.encoder(latent)
        return self.context.write(y, self.prior.write(self.hyper_encoder(y), writer), writer)

    def read(self, reader: Reader, height: int, width: int) -> Tensor:
        """ŷ for a latent of this size, the same to the last bit on every machine."""
        z_hat = self.prior.read(reader, height // self.stride, width // self.stride)
        return self.context.read(reader, z_hat)

    def synthesize(self, y_hat: Tensor) -> Tensor:
        return self.decoder(y_hat.to(next(self.decoder.parameters())))
