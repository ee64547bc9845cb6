"""What a method supplies, and what it can call on."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from PIL import Image
from torch import Size, Tensor

from zoo.bitstream.range_coding import Reader, Writer
from zoo.codec.limits import TrainedFor
from zoo.codec.options import Options
from zoo.codec.prompt_optimizer import PromptOptimizerConfig
from zoo.components.backbone import Backbone, Tokens
from zoo.components.constants import once
from zoo.components.diffusion.decoder import DiffusionDecoder, Guide, LossConfig
from zoo.components.diffusion.process import SamplingConfig
from zoo.components.diffusion.schedule import NoiseSource
from zoo.components.diffusion.standard import StandardSampling
from zoo.components.text.coding import CaptionCoder, TextConfig
from zoo.errors import ZooError, check_number
from zoo.framing import budget
from zoo.framing.frame import Frame
from zoo.framing.tiling import OVERLAP, Window, tiled
from zoo.learning.batches import Batch
from zoo.learning.trainable import Trainable

Maps = dict[str, Tensor]  # those with four dimensions cover the picture, and are cut into tiles
LATENT = "latent"  # the key under which an image may already hold it


@dataclass
class CodecConfig:
    """What a recipe sets under `model`. A method adds its own fields, and may retype these."""

    backbone: str = "sd21-base"  # a name, or a folder in diffusers' layout
    pad_with_black: bool = False  # as the authors do; otherwise edge pixels repeat
    sends_colour: bool = False  # a file holds its photo's mean colour, and whether it is grey
    tile: int = 1024  # pixels; larger pictures are processed in tiles
    text: TextConfig = field(default_factory=TextConfig)
    prompt_optimizer: PromptOptimizerConfig = field(default_factory=PromptOptimizerConfig)
    sampling: Any = field(default_factory=StandardSampling)
    loss: LossConfig = field(default_factory=LossConfig)


class Method(Trainable):
    """A method supplies `losses`, `analyse`, `write`, `read` and `guide`. Images are in [-1, 1]."""

    method: ClassVar[str]  # its name in recipes and checkpoints
    Config: ClassVar[type[Any]] = CodecConfig
    Options: ClassVar[type[Options]] = Options
    serves_any_rate: ClassVar[bool] = False  # a benchmark then gives it a budget for each rate
    rate_options: ClassVar[tuple[str, ...]] = ()  # those of `Options` that move along a curve
    uses_latent: ClassVar[bool] = True  # `analyse` calls `latent`, so that is done in batches
    latent_stride: int = 1  # the backbone's latent is padded to multiples of this

    def __init__(self, config: Any, backbone: Backbone) -> None:
        super().__init__()
        check_number("tile", config.tile, 3 * OVERLAP)
        self.config, self.backbone = config, backbone
        self.captions = CaptionCoder(config.text, backbone)
        self.decoder = DiffusionDecoder(
            backbone, config.sampling, config.loss, config.text.learned_null
        )

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "decoder" and "decoder" in self._modules and not hasattr(value, "sample"):
            raise ZooError("`decoder` is every codec's diffusion decoder. Name yours otherwise.")
        super().__setattr__(name, value)

    def analyse(self, image: Tensor, frame: Frame, options: Any) -> Any:
        """The costly half of encoding one framed image, which does not depend on the rate."""
        raise NotImplementedError

    def write(self, analysis: Any, writer: Writer, rate: Any) -> None:
        """`rate` is one of `ladder`'s, or None for what the options say."""
        raise NotImplementedError

    def ladder(self, options: Any) -> Sequence[Any]:
        """The method's own rate control, from fewest bytes to most."""
        return [None]

    def last_resorts(self) -> Sequence[Any]:
        """Rates below the ladder, in its order, for a budget that no downscale meets."""
        return []

    def search(self, fit: budget.Fit, picture: Image.Image, options: Any) -> bytes:
        """The best file within a budget. A method with several ladders chooses among them here."""
        return fit(self.ladder(options))

    def reconsider(self, data: bytes, picture: Image.Image, options: Any) -> Any:
        """Having seen its file, a method may return other options to code with."""
        return None

    def trained_for(self, options: Any = None) -> TrainedFor:
        """The settings that training covered. A caller who gives others is warned."""
        loss, found = self.config.loss, TrainedFor(captions=self.captions.understood)
        if loss.sampled_steps and not loss.denoising:
            found["steps"] = sorted({0, *loss.sampled_steps})
        if not self.captions.understood and self.config.sampling.guidance == 1:
            found["guidance"] = [1]
        return found

    def read(self, reader: Reader, frame: Frame) -> Maps:
        """Recover what `write` coded, exactly."""
        raise NotImplementedError

    def guide(self, maps: Maps) -> Guide:
        """Turn what `read` returned, or a tile of it, into the decoder's conditioning."""
        raise NotImplementedError

    def paint(
        self,
        maps: Maps,
        prompts: Sequence[Tokens],
        like: Tensor,
        sampling: SamplingConfig,
        noise: NoiseSource,
    ) -> Tensor:
        """The pixels of a batch of tiles. There is one prompt for each, or one for all."""
        latent = self.decoder.sample(self.guide(maps), prompts, like, sampling, noise)
        return self.backbone.decode(latent)

    def decoder_losses(self, guide: Guide, z_0: Tensor, batch: Batch) -> dict[str, Tensor]:
        """The terms that `config.loss` asks for, given the true latent. Their sum is `loss`."""
        return self.decoder.losses(guide, z_0, batch, use_text=self.captions.enabled)

    def in_tiles(self, function: Callable[..., Tensor], image: Tensor, *maps: Tensor) -> Tensor:
        def on_tile(window: Window) -> Tensor:
            return function(*map(window.crop, (image, *maps)))

        return tiled(on_tile, image.shape[2], image.shape[3], self.config.tile)

    def latent(self, image: Tensor) -> Tensor:
        return once(image, LATENT, lambda: self.in_tiles(self.backbone.encode, image))

    def latent_size(self, frame: Frame) -> tuple[int, int]:
        return frame.height // self.backbone.stride, frame.width // self.backbone.stride

    def noise_shape(self, height: int, width: int) -> Size:
        """Of `paint`'s `like`, for one tile."""
        backbone = self.backbone
        return Size([backbone.latent_channels, height // backbone.stride, width // backbone.stride])

    def frame_for(self, size: tuple[int, int]) -> Frame:
        backbone = self.backbone
        cell = backbone.stride * math.lcm(self.latent_stride, backbone.unet_stride)
        return Frame(size, cell, sends_colour=self.config.sends_colour)
