"""DiffEIC: Li et al., "Towards Extreme Image Compression with Latent Feature Guidance and
Diffusion Prior".

    image ─┬─ guided compressor ─ z_c ─ control module ─┐
           └─ VAE ─┘                        noise ─ frozen UNet ─ VAE ─ image
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

from torch import Tensor

from zoo.bitstream.range_coding import Reader, Writer
from zoo.codec.codec import Codec
from zoo.codec.graded_codec import GradedLossConfig
from zoo.codec.graded_sketch import GradedSketch, GradedSketchConfig
from zoo.codec.method import CodecConfig, Maps
from zoo.codec.options import Options
from zoo.components.backbone import Backbone
from zoo.components.compressors.guided import GuidedCompressor, GuidedCompressorConfig, GuidedTrunk
from zoo.components.compressors.hyperprior import BUDGET_STEPS, LAST_RESORT_STEPS, RateLossConfig
from zoo.components.control import ControlAdapter, ControlConfig
from zoo.components.diffusion.decoder import Guide
from zoo.components.diffusion.standard import StandardSampling
from zoo.components.text.coding import TextConfig
from zoo.components.transforms import PIXELS
from zoo.framing.frame import Frame
from zoo.learning.batches import Batch
from zoo.learning.trainable import total

# The paper's settings, for one rate and for many.
_CONTROL = partial(ControlConfig, two_way=False)
_TEXT = partial(TextConfig, coding="none")
_SAMPLING = partial(StandardSampling, sampler="ddpm", steps=50)
_SPACE_ALIGNMENT = 2.0


@dataclass
class DiffEICConfig(CodecConfig):
    compressor: GuidedCompressorConfig = field(default_factory=GuidedCompressorConfig)
    control: ControlConfig = field(default_factory=_CONTROL)
    text: TextConfig = field(default_factory=_TEXT)
    sampling: StandardSampling = field(default_factory=_SAMPLING)
    loss: RateLossConfig = field(default_factory=lambda: RateLossConfig(latent=_SPACE_ALIGNMENT))


class DiffEIC(Codec):
    method = "diffeic"
    Config = DiffEICConfig
    config: DiffEICConfig
    latent_stride = GuidedCompressor.stride

    def __init__(self, config: DiffEICConfig, backbone: Backbone) -> None:
        super().__init__(config, backbone)
        self.compressor = GuidedCompressor(backbone.latent_channels, config.compressor)
        self.control = ControlAdapter(
            backbone.unet, backbone.latent_channels, **vars(config.control)
        )
        self.control.requires_grad_(config.loss.uses_network)

    def losses(self, batch: Batch) -> dict[str, Tensor]:
        """Eq. 13. `loss.latent` weighs the space alignment loss (Eq. 12)."""
        image, z_g = batch["image"], self.backbone.latent_of(batch, sample=self.training)
        coded = self.compressor(image, z_g)
        return total(
            self.compressor.rate_losses(coded, image, self.config.loss),
            self.decoder_losses(self._guide(coded.latent), z_g, batch),
        )

    def analyse(self, image: Tensor, frame: Frame, options: Options) -> tuple[Tensor, Tensor]:
        z_g = self.latent(image)
        y = self.in_tiles(self.compressor.main_features, image, z_g)
        return y, self.compressor.side_features(y, z_g)

    def ladder(self, options: Options) -> Sequence[int]:
        return BUDGET_STEPS

    def last_resorts(self) -> Sequence[int]:
        return LAST_RESORT_STEPS

    def write(self, analysis: tuple[Tensor, Tensor], writer: Writer, rate: int | None) -> None:
        self.compressor.write(*analysis, writer, rate)

    def read(self, reader: Reader, frame: Frame) -> Maps:
        return self.compressor.read(reader, *self.latent_size(frame))

    def transmit(self, image: Tensor, frame: Frame) -> tuple[Maps, Tensor]:
        return self.compressor.transmit(*self.analyse(image, frame, Options()))

    def guide(self, maps: Maps) -> Guide:
        return self._guide(self.compressor.synthesize(**maps))

    def _guide(self, z_c: Tensor) -> Guide:
        return Guide(partial(self.control, self.backbone.unet, hint=z_c), z_c, takes_branches=True)


@dataclass
class GradedDiffEICConfig(GradedSketchConfig):
    guide_width: int = 32
    guided: bool = True  # an ablation: without it, the guide is zero
    control: ControlConfig = field(default_factory=_CONTROL)
    text: TextConfig = field(default_factory=_TEXT)
    sampling: StandardSampling = field(default_factory=_SAMPLING)
    loss: GradedLossConfig = field(
        default_factory=lambda: GradedLossConfig(latent=_SPACE_ALIGNMENT)
    )


class GradedDiffEIC(GradedSketch):
    """One checkpoint for every rate. With no side information, only its encoder is guided."""

    method = DiffEIC.method
    Config = GradedDiffEICConfig
    config: GradedDiffEICConfig

    def __init__(self, config: GradedDiffEICConfig, backbone: Backbone) -> None:
        super().__init__(config, backbone, PIXELS)
        trunk = GuidedTrunk(self.analysis.trunk, self.synthesis.space, config.guide_width)
        self.analysis.trunk = trunk.requires_grad_(bool(config.loss.faithful))

    def inputs(self, image: Tensor, latent: Tensor) -> tuple[Tensor, ...]:
        return image, self.config.guided * latent
