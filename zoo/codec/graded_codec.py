"""A codec with one model for every rate, which takes `quality`, `effort` and `roi`.

image ─ features ─ gains ─ y ─ pyramid context ─ ŷ ─ synthesis ─ pixels, or a latent
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import torch
from PIL import Image
from torch import Tensor
from torch.nn import functional as F

from zoo.bitstream import container
from zoo.bitstream.pyramid import TOP_LEVEL
from zoo.bitstream.range_coding import Reader, Writer
from zoo.codec.codec import Codec
from zoo.codec.graded import GradedOptions, graded_maps
from zoo.codec.method import CodecConfig, Maps
from zoo.codec.refinement import MOST_PIXELS, Refinement
from zoo.components.backbone import Backbone
from zoo.components.diffusion.decoder import LossConfig
from zoo.components.entropy.base import Quantized
from zoo.components.entropy.pyramid import PyramidContext
from zoo.components.transforms import PIXELS, Analysis, Space, Synthesis, TransformsConfig
from zoo.errors import warn
from zoo.framing import roughness
from zoo.framing.budget import Fit
from zoo.framing.files import open_file
from zoo.framing.frame import Frame
from zoo.framing.grading import STRIDE, Graded, Grading, Plan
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
    sends_colour: bool = True
    transforms: TransformsConfig = field(default_factory=TransformsConfig)
    context: ContextConfig = field(default_factory=ContextConfig)
    grading: Grading = field(default_factory=Grading)
    loss: GradedLossConfig = field(default_factory=GradedLossConfig)


class GradedCodec(Codec):
    """A method supplies `features`, `losses` and `guide`."""

    Options = GradedOptions
    serves_any_rate, rate_options = True, ("quality",)

    def __init__(
        self, config: Any, backbone: Backbone, source: Space = PIXELS, target: Space = PIXELS
    ) -> None:
        super().__init__(config, backbone)
        channels, self.latent_stride = sum(config.context.slices), STRIDE // backbone.stride
        self.analysis = Analysis(channels, config.transforms, source)
        self.context = PyramidContext(**vars(config.context))
        self.synthesis = Synthesis(channels, config.transforms, target)
        for part in (self.analysis, self.context, self.synthesis):
            part.requires_grad_(bool(config.loss.faithful))

    def features(self, image: Tensor) -> Tensor:
        """The analysis's, for pictures of any size."""
        raise NotImplementedError

    def textures(self, tile: Tensor) -> list[Tensor]:
        """Features whose local statistics `effort` keeps. They need no downloaded network."""
        return self.analysis.textures(tile)

    def coded_at_random(self, features: Tensor) -> tuple[Quantized, Tensor]:
        """For training. Also returns the quality of each cell."""
        rates = self.config.loss.rates
        quality = rates.draw(len(features), *features.shape[2:]).to(features.device)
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

    def roughness(self, image: Tensor, quality: Tensor) -> Tensor:
        """For a batch: the map that each file would hold at these qualities."""
        if not self.config.grading.sends_roughness:
            return torch.zeros_like(quality)
        return _as_sent(map(self.config.grading.roughness, _as_array(image)), quality)

    def search(self, fit: Fit, picture: Image.Image, options: GradedOptions) -> bytes:
        return self.config.grading.search(fit, options.quality, options.roi)

    def analyse(self, image: Tensor, frame: Frame, options: GradedOptions) -> Graded:
        features = self.features(image)

        def latent(quality: np.ndarray) -> np.ndarray:
            y = self.analysis(features, torch.from_numpy(quality).to(features.device))
            return _as_array(y[0].movedim(0, -1))

        plan = self.config.grading.plan(_as_array(image[0]), frame, options.quality, options.roi)
        return Graded(plan, latent)

    def write(self, analysis: Graded, writer: Writer, rate: int | None) -> None:
        self.config.grading.write(self.context.exact(), analysis, writer, rate)

    def read(self, reader: Reader, frame: Frame) -> Maps:
        plan, y_hat = self.config.grading.read(self.context.exact(), reader, frame)
        return graded_maps(plan, torch.from_numpy(y_hat))

    def transmit(self, image: Tensor, frame: Frame) -> tuple[Maps, Tensor]:
        features = self.features(image)
        shape = (len(image), 1, *features.shape[2:])
        quality = torch.full(
            shape, self.config.grading.level(None) / TOP_LEVEL, device=image.device
        )
        y = self.analysis(features, quality)
        coded = self.context(y, quality, self.config.grading.dead_zone)
        plans = [self.config.grading.plan(one, frame, None, None) for one in _as_array(image)]
        rough = _as_sent((plan.roughness for plan in plans), quality)
        maps = {"y_hat": coded.values, "quality": quality, "roughness": rough}
        return maps, coded.bits.sum((1, 2, 3)) + quality.new_tensor([*map(self._bits, plans)])

    def _bits(self, plan: Plan) -> int:
        self.config.grading.write_plan(plan, writer := Writer())
        return 8 * len(writer.finish())

    def _compress(
        self,
        fingerprint: bytes,
        picture: Image.Image,
        max_bytes: int | None,
        options: GradedOptions,
        framed: Tensor | None = None,
    ) -> bytes:
        """Effort refines the plain file, in its frame and at its level."""
        draft = super()._compress(fingerprint, picture, max_bytes, options, framed)
        if not options.effort:
            return draft
        frame, reader = open_file(container.unpack(draft), fingerprint, self.name, self.frame_for)
        if frame.area > MOST_PIXELS:
            warn(f"effort is ignored above {MOST_PIXELS / 1e6:g} megapixels. Reduce the picture.")
            return draft
        prompt = self.captions.read(reader)
        file = partial(self._file, fingerprint, frame, prompt)
        plan, image = self.config.grading.read_plan(reader, frame), self._framed(picture, frame)
        with torch.autocast(self.device.type, enabled=False):
            refinement = Refinement(self, self.context, self.textures, image, frame, plan, prompt)
            analysis, size = self.analyse(image, frame, options), max_bytes or len(draft)
            return refinement.best_file(analysis, file, size, options.effort) or draft


def _as_array(tensor: Tensor) -> np.ndarray:
    return tensor.detach().float().cpu().numpy()


def _as_sent(measured: Iterable[np.ndarray], quality: Tensor) -> Tensor:
    levels = np.rint(TOP_LEVEL * _as_array(quality[:, 0]))
    return quality.new_tensor(np.stack([*map(roughness.as_sent, measured, levels)])[:, None])
