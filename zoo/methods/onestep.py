"""OneStep: this project's own design. One model serves every rate, and one file two pictures.

    image ─ analysis ─ y ─ pyramid context ─ ŷ ─ synthesis ─┬─ faithful ───────────────┬─ picture
               │              │                     │       └─ one denoiser call ─ × realism
    quality ───┴──────────────┴─────────────────────┘

The denoiser is a small one of its own, or a backbone's UNet with LoRA. docs/onestep.md credits
the ideas.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import torch
from PIL import Image
from torch import Tensor
from torch.nn import functional as F

from zoo.bitstream.pyramid import TOP_LEVEL
from zoo.bitstream.range_coding import Reader, Writer
from zoo.codec.codec import Codec
from zoo.codec.limits import TrainedFor
from zoo.codec.method import CodecConfig, Maps
from zoo.codec.options import Options
from zoo.components.backbone import Backbone, Tokens
from zoo.components.diffusion.decoder import Guide, LossConfig
from zoo.components.diffusion.schedule import NoiseSource
from zoo.components.diffusion.standard import StandardSampling
from zoo.components.entropy.pyramid import PyramidContext
from zoo.components.lora import add_lora
from zoo.components.text.coding import TextConfig
from zoo.components.texture import NOISE_CHANNELS, NOISE_STRIDE, Texture, TextureConfig
from zoo.components.transforms import STRIDE, Analysis, Synthesis, TransformsConfig
from zoo.errors import check_number
from zoo.framing.budget import Fit
from zoo.framing.frame import Frame
from zoo.framing.levels import Box, Levels, cells_under, level_count
from zoo.framing.regions import region_picture
from zoo.learning.batches import Batch
from zoo.learning.many_rates import ManyRatesConfig
from zoo.learning.trainable import total

_SIDE_BITS = 8  # the level, and two flags
_GREY = 2.5 / 127.5  # the most that a grey photo's channels differ by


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
    quality: float = 50  # what `compress` defaults to
    levels: tuple[int, int] = (0, TOP_LEVEL)  # at quality 0 and 100; a budget may go past them
    dead_zone: float = 0.0
    text: TextConfig = field(default_factory=lambda: TextConfig(coding="none"))
    sampling: RealismSampling = field(default_factory=RealismSampling)
    loss: OneStepLossConfig = field(default_factory=OneStepLossConfig)


@dataclass(frozen=True)
class OneStepOptions(Options):
    quality: float | None = None
    roi: Any = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.quality is not None:
            check_number("quality", self.quality, 0, 100)


class Analysed(NamedTuple):
    features: Tensor
    is_grey: bool
    region: Box | None
    level: int


class OneStep(Codec):
    method = "onestep"
    Config, Options = OneStepConfig, OneStepOptions
    serves_any_rate, rate_options = True, ("quality",)
    uses_latent = False
    config: OneStepConfig

    def __init__(self, config: OneStepConfig, backbone: Backbone) -> None:
        super().__init__(config, backbone)
        channels, self.latent_stride = sum(config.context.slices), STRIDE // backbone.stride
        self.analysis = Analysis(channels, config.transforms)
        self.context = PyramidContext(**vars(config.context))
        self.synthesis = Synthesis(channels, config.transforms)
        for part in (self.analysis, self.context, self.synthesis):
            part.requires_grad_(bool(config.loss.faithful))
        widths = config.transforms.synthesis_widths
        self.texture = Texture(widths, config.texture) if config.texture else None
        if config.lora_rank:
            add_lora(backbone, config.lora_rank)

    def losses(self, batch: Batch) -> dict[str, Tensor]:
        image, loss = batch["image"], self.config.loss
        quality = loss.rates.draw(len(image), *(side // STRIDE for side in image.shape[2:]))
        quality = quality.to(image.device)
        coded = self.context(self.analysis(self.analysis.features(image), quality), quality)
        faithful, features = self.synthesis(coded.values, quality)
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
        noise = torch.randn(len(image), *self.noise_shape(*image.shape[2:]), device=image.device)
        return total(
            own, self.decoder.pixel_losses(faithful + self.texture(features, noise), image)
        )

    def trained_for(self, options: Any = None) -> TrainedFor:
        return super().trained_for() | {"steps": [0, 1]}

    def _level(self, quality: float | None) -> int:
        lowest, highest = self.config.levels
        chosen = self.config.quality if quality is None else quality
        return round(lowest + (highest - lowest) * chosen / 100)

    def ladder(self, options: OneStepOptions) -> Sequence[int]:
        """With a budget, `quality` is the most that is wanted."""
        if options.quality is None:
            return range(level_count(options.roi is not None))
        return range(self._level(options.quality) + 1)

    def search(self, fit: Fit, picture: Image.Image, options: OneStepOptions) -> bytes:
        return fit(self.ladder(options), enlarge=options.quality is None)

    def analyse(self, image: Tensor, frame: Frame, options: OneStepOptions) -> Analysed:
        box = None if options.roi is None else region_picture(options.roi, frame.size).getbbox()
        return Analysed(
            self.in_tiles(self.analysis.features, image),
            bool(_is_grey(image)),
            box and cells_under(box, frame, STRIDE),
            self._level(options.quality),
        )

    def write(self, analysis: Analysed, writer: Writer, rate: int | None) -> None:
        features, is_grey, region, level = analysis
        rows, columns = features.shape[2:]
        levels = Levels(rows, columns, level if rate is None else rate, region)
        writer.rare_flag(is_grey)
        levels.write(writer)
        cells = levels.of_cells()
        y = self.analysis(features, _quality(cells).to(features.device))
        values = y[0].movedim(0, -1).float().cpu().numpy()
        self.context.exact().write(values, cells, writer, self.config.dead_zone)

    def read(self, reader: Reader, frame: Frame) -> Maps:
        is_grey = reader.rare_flag()
        cells = Levels.read(reader, frame.height // STRIDE, frame.width // STRIDE).of_cells()
        y_hat = torch.from_numpy(self.context.exact().read(reader, cells))
        return {
            "y_hat": y_hat[None].movedim(-1, 1),
            "quality": _quality(cells),
            "grey": torch.tensor([is_grey]),
        }

    def transmit(self, image: Tensor, frame: Frame) -> tuple[Maps, Tensor]:
        features = self.in_tiles(self.analysis.features, image)
        cells = np.full(features.shape[2:], self._level(None))
        quality = _quality(cells).to(image.device).expand(len(image), -1, -1, -1)
        coded = self.context(self.analysis(features, quality), quality)
        maps = {"y_hat": coded.values, "quality": quality, "grey": _is_grey(image)}
        return maps, coded.bits.sum((1, 2, 3)) + _SIDE_BITS

    def guide(self, maps: Maps) -> Guide:
        return self._guide(self.synthesis(maps["y_hat"], maps["quality"])[0])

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
        picture, features = self.synthesis(maps["y_hat"], maps["quality"])
        if sampling.realism and sampling.steps and self.texture:
            picture = picture + sampling.realism * self.texture(features, noise(like))
        elif sampling.realism and sampling.steps and self.config.lora_rank:
            latent = self.decoder.sample(self._guide(picture), prompts, like, sampling, noise)
            picture = picture.lerp(self.backbone.decode(latent).float(), sampling.realism)
        return torch.where(maps["grey"].view(-1, 1, 1, 1), picture.mean(1, keepdim=True), picture)


def _quality(levels: np.ndarray) -> Tensor:
    return torch.from_numpy(levels)[None, None].float() / TOP_LEVEL


def _is_grey(image: Tensor) -> Tensor:
    return (image.amax(1) - image.amin(1)).amax((1, 2)) < _GREY
