"""ResULIC: Ke et al., "Ultra Lowrate Image Compression with Semantic Residual Coding and
Compression-aware Diffusion", ICML 2025.

    image ─ VAE ─ z_0 ─ feature compressor ─ z_c ─┬─ + noise ─ frozen UNet ─ VAE ─ image
      │                                           ├─ control adapter ─┘ │
      └─ caption ⊖ caption of z_c ─ token ids ────┴─────────────────────┘
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from torch import Tensor

from zoo.bitstream.range_coding import Reader, Writer
from zoo.codec.codec import Codec
from zoo.codec.graded_codec import GradedLossConfig
from zoo.codec.graded_sketch import GradedSketch, GradedSketchConfig
from zoo.codec.method import CodecConfig, Maps
from zoo.codec.options import Options
from zoo.components.backbone import Backbone
from zoo.components.compressors.feature import FeatureCompressor, FeatureCompressorConfig
from zoo.components.compressors.hyperprior import BUDGET_STEPS, LAST_RESORT_STEPS, RateLossConfig
from zoo.components.compressors.vector import VectorCompressor, VectorCompressorConfig
from zoo.components.control import ControlAdapter, ControlConfig
from zoo.components.diffusion.compression_aware import CompressionAwareSampling, RateAwareSampling
from zoo.components.diffusion.decoder import Guide
from zoo.components.text.coding import TextConfig
from zoo.framing.frame import Frame
from zoo.learning.batches import Batch
from zoo.learning.trainable import total

# The paper's settings, for one rate and for many.
_TEXT = partial(TextConfig, residual=True)
_LOSS: dict[str, Any] = {"latent": 1.0, "caption_dropout": 0.3}


@dataclass
class VQConfig(VectorCompressorConfig):
    sketch_width: int = 128


@dataclass
class ResULICConfig(CodecConfig):
    compressor: FeatureCompressorConfig = field(default_factory=FeatureCompressorConfig)
    vq: VQConfig | None = None  # ResULIC-VQ: PerCo's hyper-encoder in place of the compressor
    control: ControlConfig = field(default_factory=ControlConfig)
    text: TextConfig = field(default_factory=_TEXT)
    sampling: CompressionAwareSampling = field(default_factory=CompressionAwareSampling)
    loss: RateLossConfig = field(default_factory=lambda: RateLossConfig(rate=3.5, **_LOSS))


class ResULIC(Codec):
    method = "resulic"
    Config = ResULICConfig
    config: ResULICConfig

    def __init__(self, config: ResULICConfig, backbone: Backbone) -> None:
        super().__init__(config, backbone)
        channels = backbone.latent_channels
        self.compressor: Any = (
            VectorCompressor(channels, config.vq)
            if config.vq
            else FeatureCompressor(channels, config.compressor)
        )
        self.latent_stride = self.compressor.stride
        self.control = ControlAdapter(backbone.unet, channels, **vars(config.control))
        self.control.requires_grad_(config.loss.uses_network)

    def losses(self, batch: Batch) -> dict[str, Tensor]:
        """Eq. 17 and 18."""
        image, z_0 = batch["image"], self.backbone.latent_of(batch, sample=self.training)
        if self.config.vq:
            features, _, commitment = self.compressor(z_0)
            z_c, own = self.compressor.sketch(features), {"loss": commitment}
        else:
            coded = self.compressor(image, z_0)
            z_c, own = coded.latent, self.compressor.rate_losses(coded, image, self.config.loss)
        return total(own, self.decoder_losses(self._guide(z_c), z_0, batch))

    def analyse(self, image: Tensor, frame: Frame, options: Options) -> Any:
        z_0 = self.latent(image)
        return (
            self.compressor.indices(z_0) if self.config.vq else self.compressor.analyse(image, z_0)
        )

    def ladder(self, options: Options) -> Sequence[int | None]:
        return [None] if self.config.vq else BUDGET_STEPS

    def last_resorts(self) -> Sequence[int]:
        return [] if self.config.vq else LAST_RESORT_STEPS

    def write(self, analysis: Any, writer: Writer, rate: int | None) -> None:
        if self.config.vq:
            self.compressor.write(analysis, writer)
        else:
            self.compressor.write(*analysis, writer, rate)

    def read(self, reader: Reader, frame: Frame) -> Maps:
        symbols = self.compressor.read(reader, *self.latent_size(frame))
        return {"indices": symbols} if self.config.vq else symbols

    def transmit(self, image: Tensor, frame: Frame) -> tuple[Maps, Tensor]:
        if not self.config.vq:
            return self.compressor.transmit(*self.analyse(image, frame, Options()))
        features, bits = self.compressor.transmit(self.latent(image))
        return {"indices": features}, bits

    def guide(self, maps: Maps) -> Guide:
        if self.config.vq:
            return self._guide(self.compressor.sketch(self.compressor.features_in(maps, "indices")))
        return self._guide(self.compressor.synthesize(**maps))

    def _guide(self, z_c: Tensor) -> Guide:
        return Guide(partial(self.control, self.backbone.unet, hint=z_c), z_c, takes_branches=True)


@dataclass
class GradedResULICConfig(GradedSketchConfig):
    text: TextConfig = field(default_factory=_TEXT)
    sampling: RateAwareSampling = field(default_factory=RateAwareSampling)
    loss: GradedLossConfig = field(default_factory=lambda: GradedLossConfig(**_LOSS))


class GradedResULIC(GradedSketch):
    """One checkpoint for every rate, in which N_r follows the rate (the paper's Fig. 7)."""

    method = ResULIC.method
    Config = GradedResULICConfig

    def inputs(self, image: Tensor, latent: Tensor) -> tuple[Tensor, ...]:
        return (latent,)
