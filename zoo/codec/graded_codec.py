"""A codec with one model for every rate, which takes `quality`, `effort` and `roi`.

image ─ features ─ gains ─ y ─ pyramid context ─ ŷ ─ synthesis ─ pixels, or a latent
"""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

from PIL import Image
from torch import Tensor
from torch.nn import functional as F

from zoo.bitstream.range_coding import Reader, Writer
from zoo.codec.codec import Codec
from zoo.codec.graded import GradedCoder, GradedOptions
from zoo.codec.method import CodecConfig, Maps
from zoo.components.backbone import Backbone
from zoo.components.diffusion.decoder import LossConfig
from zoo.components.entropy.base import Quantized
from zoo.components.entropy.pyramid import PyramidContext
from zoo.components.transforms import PIXELS, Analysis, Space, Synthesis, TransformsConfig
from zoo.framing.budget import Fit
from zoo.framing.frame import Frame
from zoo.framing.grading import STRIDE, Graded, Grading
from zoo.learning.many_rates import ManyRatesConfig


@dataclass
class ContextConfig:
    slices: list[int] = field(default_factory=lambda: [8, 24, 64, 128])
    passes: list[int] = field(default_factory=lambda: [6, 4, 2, 2])
    width: int = 160


@dataclass
class GradedLossConfig(LossConfig):
    rates: ManyRatesConfig = field(default_factory=ManyRatesConfig)
    faithful: float = 25.0  # of rate and distortion; at 0, all but the denoiser is frozen
    rate: float = 1.0


@dataclass
class GradedConfig(CodecConfig):
    marks_grey: bool = True
    transforms: TransformsConfig = field(default_factory=TransformsConfig)
    context: ContextConfig = field(default_factory=ContextConfig)
    grading: Grading = field(default_factory=Grading)
    loss: GradedLossConfig = field(default_factory=GradedLossConfig)


class GradedCodec(Codec):
    """A method supplies `features`, `losses` and `guide`."""

    Options = GradedOptions
    serves_any_rate, rate_options = True, ("quality",)
    graded: GradedCoder

    def __init__(
        self, config: Any, backbone: Backbone, source: Space = PIXELS, target: Space = PIXELS
    ) -> None:
        super().__init__(config, backbone)
        channels, self.latent_stride = sum(config.context.slices), STRIDE // backbone.stride
        self.analysis = Analysis(channels, config.transforms, source)
        self.context = PyramidContext(**vars(config.context))
        self.synthesis = Synthesis(channels, config.transforms, target)
        self.graded = GradedCoder(self.context, config.grading, config.loss.rates)
        for part in (self.analysis, self.context, self.synthesis):
            part.requires_grad_(bool(config.loss.faithful))

    def features(self, image: Tensor) -> Tensor:
        """The analysis's, for pictures of any size."""
        raise NotImplementedError

    def coded_at_random(self, features: Tensor) -> tuple[Quantized, Tensor]:
        """For training. Also returns the quality of each cell."""
        quality = self.graded.rates.draw(len(features), *features.shape[2:]).to(features.device)
        return self.context(self.analysis(features, quality), quality), quality

    def faithful_losses(
        self, coded: Quantized, quality: Tensor, faithful: Tensor, image: Tensor
    ) -> dict[str, Tensor]:
        """The rate, and the error of the picture from before the denoiser."""
        loss, area = self.config.loss, image[0, 0].numel()
        errors = F.avg_pool2d((faithful - image).square(), STRIDE).mean(1, keepdim=True)
        cost = loss.rates.cost(loss.rate * coded.bits.sum((1, 2, 3)) / area, errors, quality)
        return {
            "loss": loss.faithful * cost,
            "bpp": coded.rounded_bits.sum() / (area * len(image)),
            "faithful_mse": errors.mean(),
        }

    def search(self, fit: Fit, picture: Image.Image, options: GradedOptions) -> bytes:
        return self.graded.grading.search(fit, options.quality, options.roi)

    def analyse(self, image: Tensor, frame: Frame, options: GradedOptions) -> Graded:
        encoder = partial(self.analysis, self.features(image))
        return self.graded.analyse(encoder, image, frame, options)

    def write(self, analysis: Graded, writer: Writer, rate: int | None) -> None:
        self.graded.write(analysis, writer, rate)

    def read(self, reader: Reader, frame: Frame) -> Maps:
        return self.graded.read(reader, frame)

    def transmit(self, image: Tensor, frame: Frame) -> tuple[Maps, Tensor]:
        return self.graded.transmit(partial(self.analysis, self.features(image)), image, frame)
