"""OneStep: this project's own design. One model serves every rate, and one file two pictures.

    image ─ analysis ─ y ─ pyramid context ─ ŷ ─ synthesis ─┬─ faithful ───────────────┬─ picture
               │              │                     │       └─ one denoiser call ─ × realism
    quality ───┴──────────────┴─────────────────────┘

The denoiser is a small one of its own, or a backbone's UNet with LoRA. docs/onestep.md credits
the ideas.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import torch
from PIL import Image
from torch import Tensor
from torch.nn import functional as F

from zoo.bitstream.range_coding import Reader, Writer
from zoo.codec.codec import Codec
from zoo.codec.graded import Encoder, GradedCoder, GradedOptions, kept_grey
from zoo.codec.limits import TrainedFor
from zoo.codec.method import CodecConfig, Maps
from zoo.components.backbone import Backbone, Tokens
from zoo.components.diffusion.decoder import Guide, LossConfig
from zoo.components.diffusion.schedule import NoiseSource
from zoo.components.diffusion.standard import StandardSampling
from zoo.components.entropy.pyramid import PyramidContext
from zoo.components.lora import add_lora
from zoo.components.text.coding import TextConfig
from zoo.components.texture import NOISE_CHANNELS, NOISE_STRIDE, Texture, TextureConfig
from zoo.components.transforms import Analysis, Synthesis, TransformsConfig
from zoo.framing.budget import Fit
from zoo.framing.frame import Frame
from zoo.framing.grading import STRIDE, Graded, Grading
from zoo.learning.batches import Batch
from zoo.learning.many_rates import ManyRatesConfig
from zoo.learning.trainable import total


@dataclass
class ContextConfig:
    slices: list[int] = field(default_factory=lambda: [8, 24, 64, 128])
    passes: list[int] = field(default_factory=lambda: [6, 4, 2, 2])
    width: int = 160


@dataclass
class RealismSampling(StandardSampling):
    steps: int = 1
    keep_last_noise: bool = False
    start: int | None = 200
    realism: float = 1.0


@dataclass
class OneStepLossConfig(LossConfig):
    denoising: float = 0.0
    sampled_steps: list[int] = field(default_factory=lambda: [1])
    rates: ManyRatesConfig = field(default_factory=ManyRatesConfig)
    faithful: float = 25.0  # of rate and distortion; at 0, all but the denoiser is frozen
    rate: float = 1.0


@dataclass
class OneStepConfig(CodecConfig):
    transforms: TransformsConfig = field(default_factory=TransformsConfig)
    context: ContextConfig = field(default_factory=ContextConfig)
    texture: TextureConfig | None = None
    lora_rank: int = 0  # above 0, the backbone's UNet is the denoiser
    grading: Grading = field(default_factory=Grading)
    text: TextConfig = field(default_factory=lambda: TextConfig(coding="none"))
    sampling: RealismSampling = field(default_factory=RealismSampling)
    loss: OneStepLossConfig = field(default_factory=OneStepLossConfig)


class OneStep(Codec):
    method = "onestep"
    Config, Options = OneStepConfig, GradedOptions
    serves_any_rate, rate_options = True, ("quality",)
    uses_latent = False
    config: OneStepConfig
    graded: GradedCoder

    def __init__(self, config: OneStepConfig, backbone: Backbone) -> None:
        super().__init__(config, backbone)
        channels, self.latent_stride = sum(config.context.slices), STRIDE // backbone.stride
        self.analysis = Analysis(channels, config.transforms)
        self.context = PyramidContext(**vars(config.context))
        self.synthesis = Synthesis(channels, config.transforms)
        self.graded = GradedCoder(self.context, config.grading, config.loss.rates)
        for part in (self.analysis, self.context, self.synthesis):
            part.requires_grad_(bool(config.loss.faithful))
        self.texture = Texture(config.texture) if config.texture else None
        if config.lora_rank:
            add_lora(backbone, config.lora_rank)

    def losses(self, batch: Batch) -> dict[str, Tensor]:
        image, loss = batch["image"], self.config.loss
        quality = loss.rates.draw(len(image), *(side // STRIDE for side in image.shape[2:]))
        quality = quality.to(image.device)
        coded = self.context(self.analysis(self.analysis.features(image), quality), quality)
        faithful = self.synthesis(coded.values, quality)
        errors = F.avg_pool2d((faithful - image).square(), STRIDE).mean(1, keepdim=True)
        area = image[0, 0].numel()
        cost = loss.rates.cost(loss.rate * coded.bits.sum((1, 2, 3)) / area, errors, quality)
        own = {
            "loss": loss.faithful * cost,
            "bpp": coded.rounded_bits.sum() / (area * len(image)),
            "faithful_mse": errors.mean(),
        }
        if not loss.pixel.active:
            return own
        if self.texture is None:
            guide = self._guide(faithful)
            return total(own, self.decoder_losses(guide, self.backbone.latent_of(batch), batch))
        roughness = self.graded.roughness(image, quality)
        pair = self.texture.off_the_grid(faithful, quality, roughness, image)
        return total(own, self.decoder.pixel_losses(*pair))

    def trained_for(self, options: Any = None) -> TrainedFor:
        return super().trained_for() | {"steps": [0, 1]}

    def _encoder(self, image: Tensor) -> Encoder:
        return partial(self.analysis, self.in_tiles(self.analysis.features, image))

    def search(self, fit: Fit, picture: Image.Image, options: GradedOptions) -> bytes:
        return self.config.grading.search(fit, options.quality, options.roi)

    def analyse(self, image: Tensor, frame: Frame, options: GradedOptions) -> Graded:
        return self.graded.analyse(self._encoder(image), image, frame, options)

    def write(self, analysis: Graded, writer: Writer, rate: int | None) -> None:
        self.graded.write(analysis, writer, rate)

    def read(self, reader: Reader, frame: Frame) -> Maps:
        return self.graded.read(reader, frame)

    def transmit(self, image: Tensor, frame: Frame) -> tuple[Maps, Tensor]:
        return self.graded.transmit(self._encoder(image), image, frame)

    def guide(self, maps: Maps) -> Guide:
        return self._guide(self.synthesis(maps["y_hat"], maps["quality"]))

    def _guide(self, faithful: Tensor) -> Guide:
        def network(z_t: Tensor, t: Tensor, context: Tensor) -> Tensor:
            return self.backbone.unet(z_t, t, context).sample

        sketch = self.backbone.encode(faithful.to(self.backbone.vae.dtype))
        return Guide(network, sketch, takes_branches=True)

    def noise_shape(self, height: int, width: int) -> torch.Size:
        own = torch.Size([NOISE_CHANNELS, height // NOISE_STRIDE, width // NOISE_STRIDE])
        return own if self.texture else super().noise_shape(height, width)

    def paint(
        self, maps: Maps, prompts: Sequence[Tokens], like: Tensor, sampling: Any, noise: NoiseSource
    ) -> Tensor:
        picture = self.synthesis(maps["y_hat"], maps["quality"])
        if sampling.realism and sampling.steps and self.texture:
            detail = self.texture(picture, maps["quality"], maps["roughness"], noise(like))
            picture = picture + sampling.realism * detail
        elif sampling.realism and sampling.steps and self.config.lora_rank:
            latent = self.decoder.sample(self._guide(picture), prompts, like, sampling, noise)
            picture = picture.lerp(self.backbone.decode(latent).float(), sampling.realism)
        return kept_grey(picture, maps)
