"""What ResULIC's and DiffEIC's compressors share: y, its side information z, and their rate."""

from dataclasses import dataclass
from typing import NamedTuple

from torch import Tensor, nn

from zoo.bitstream.range_coding import Reader, Writer
from zoo.components.diffusion.decoder import LossConfig
from zoo.components.entropy.context import UNIT_STEP, ContextModel
from zoo.components.entropy.factorized import FactorizedPrior
from zoo.learning.rate_steering import RateSteering

STORED_STEPS = range(32, 160)  # what a file can name
BUDGET_STEPS = range(88, 43, -1)  # what a byte budget tries, from coarse to fine
LAST_RESORT_STEPS = range(128, 88, -4)  # too far from the trained step to try any sooner


@dataclass
class HyperpriorConfig:
    slices: list[int]
    z_channels: int
    hyper_widths: tuple[int, int, int]
    context_widths: tuple[int, int] = (224, 128)
    prior_scale: float = 10.0  # how wide the prior of z starts


@dataclass
class RateLossConfig(LossConfig):
    rate: float = 1.0  # λ
    target_bpp: float | None = None  # if set, λ is steered towards this rate


class Compressed(NamedTuple):
    latent: Tensor
    bits: Tensor  # of the whole batch; differentiable
    rounded_bits: Tensor
    side_bits: Tensor  # z's part of those


class HyperpriorCompressor(nn.Module):
    """A subclass supplies `analyse` and `synthesize`."""

    stride: int  # from the latent to z

    def __init__(self, config: HyperpriorConfig) -> None:
        super().__init__()
        self.prior = FactorizedPrior(config.z_channels, config.prior_scale)
        self.context = ContextModel(
            config.slices, config.z_channels, config.hyper_widths, config.context_widths
        )
        self.steering = RateSteering()

    def analyse(self, image: Tensor, latent: Tensor) -> tuple[Tensor, Tensor]:
        """Return y and z."""
        raise NotImplementedError

    def synthesize(self, y_hat: Tensor, z_hat: Tensor) -> Tensor:
        raise NotImplementedError

    def forward(self, image: Tensor, latent: Tensor) -> Compressed:
        y, z = self.analyse(image, latent)
        side = self.prior(z)
        main = self.context(y, side.values)
        return Compressed(
            self.synthesize(main.values, side.values).to(latent.dtype),
            side.bits.sum() + main.bits.sum(),
            side.rounded_bits.sum() + main.rounded_bits.sum(),
            side.rounded_bits.sum(),
        )

    def transmit(self, y: Tensor, z: Tensor) -> tuple[dict[str, Tensor], Tensor]:
        """`write` and `read` with gradients. Also returns each image's bits."""
        side = self.prior(z)
        main = self.context(y, side.values)
        bits = side.bits.sum((1, 2, 3)) + main.bits.sum((1, 2, 3))
        return {"y_hat": main.values, "z_hat": side.values}, bits

    def rate_losses(
        self, coded: Compressed, image: Tensor, config: RateLossConfig
    ) -> dict[str, Tensor]:
        pixels = image[:, 0].numel()
        bpp = coded.rounded_bits / pixels
        weight = config.rate * self.steering(bpp, config.target_bpp)
        loss = weight * coded.bits / pixels + self.prior.quantile_loss()
        side_share = coded.side_bits / coded.rounded_bits.clamp_min(1)
        return {"loss": loss, "bpp": bpp, "lambda": weight, "side_share": side_share}

    def write(self, y: Tensor, z: Tensor, writer: Writer, step: int | None = None) -> None:
        """`step`, in 64ths, trades bytes for precision without another model."""
        step = step or UNIT_STEP
        writer.rare_flag(step != UNIT_STEP)
        if step != UNIT_STEP:
            writer.number(STORED_STEPS.index(step), len(STORED_STEPS))
        self.context.write(y, self.prior.write(z, writer), writer, step)

    def read(self, reader: Reader, height: int, width: int) -> dict[str, Tensor]:
        """ŷ and ẑ for a latent of this size, the same to the last bit on every machine."""
        step = STORED_STEPS[reader.number(len(STORED_STEPS))] if reader.rare_flag() else UNIT_STEP
        z_hat = self.prior.read(reader, height // self.stride, width // self.stride)
        return {"y_hat": self.context.read(reader, z_hat, step), "z_hat": z_hat}
