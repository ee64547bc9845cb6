"""What all codecs share: image input, framing, captions, the container, budgets and tiling."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any, ClassVar, NamedTuple, Self

import torch
from PIL import Image
from torch import Tensor

from zoo.bitstream import container
from zoo.bitstream.range_coding import Reader, Writer
from zoo.components import budget
from zoo.components.backbone import Backbone, Tokens
from zoo.components.diffusion.decoder import DiffusionDecoder, Guide
from zoo.components.diffusion.process import SamplingConfig
from zoo.components.diffusion.schedule import NoiseSource, portable_noise
from zoo.components.frame import Frame
from zoo.components.text.coding import CaptionCoder, TextConfig
from zoo.components.text.optimizer import PromptOptimizerConfig
from zoo.components.tiling import OVERLAP, Window, tiled
from zoo.components.trainable import Batch, Trainable
from zoo.errors import ZooError, check_number
from zoo.io.images import ImageSource, read_image
from zoo.methods.identity import Identity
from zoo.methods.options import Options, parse_options
from zoo.methods.prompting import Trial, choose_prompt

Maps = dict[str, Tensor]  # those with four dimensions cover the picture, and are cut into tiles

_TRAINING_ONLY = frozenset({"adversary", "steering", "to_rgb"})


@dataclass
class CodecConfig:
    """A method's config adds `sampling` and `loss`."""

    backbone: str = "sd21-base"  # a name, or a folder in diffusers' layout
    pad_with_black: bool = False  # as the authors do; otherwise edge pixels repeat
    tile: int = 1024  # pixels; larger pictures are processed in tiles
    text: TextConfig = field(default_factory=TextConfig)
    prompt_optimizer: PromptOptimizerConfig = field(default_factory=PromptOptimizerConfig)


class Message(NamedTuple):
    """All that a file says."""

    frame: Frame
    prompt: Tokens
    maps: Maps


class Codec(Trainable):
    """A method supplies `losses`, `analyse`, `write`, `read` and `guide`."""

    method: ClassVar[str]
    Options: ClassVar[type[Options]] = Options
    latent_stride: int = 1  # the method's latents must be multiples of this in size

    def __init__(self, config: Any, backbone: Backbone) -> None:
        super().__init__()
        check_number("tile", config.tile, 3 * OVERLAP)
        self.config, self.backbone = config, backbone
        self.captions = CaptionCoder(config.text, backbone)
        self.decoder = DiffusionDecoder(
            backbone, config.sampling, config.loss, config.text.learned_null
        )
        self.name = f"an unnamed {self.method} checkpoint"
        self._identity: Identity | None = None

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

    def read(self, reader: Reader, frame: Frame) -> Maps:
        """Recover what `write` coded, exactly."""
        raise NotImplementedError

    def guide(self, maps: Maps) -> Guide:
        """Turn what `read` returned, or a tile of it, into the decoder's conditioning."""
        raise NotImplementedError

    def decoder_losses(self, guide: Guide, z_0: Tensor, batch: Batch) -> dict[str, Tensor]:
        return self.decoder.losses(guide, z_0, batch, use_text=self.captions.enabled)

    def in_tiles(self, function: Callable[..., Tensor], image: Tensor, *maps: Tensor) -> Tensor:
        def on_tile(window: Window) -> Tensor:
            return function(*map(window.crop, (image, *maps)))

        return tiled(on_tile, image.shape[2], image.shape[3], self.config.tile)

    def latent(self, image: Tensor) -> Tensor:
        return self.in_tiles(self.backbone.encode, image)

    def latent_size(self, frame: Frame) -> tuple[int, int]:
        return frame.height // self.backbone.stride, frame.width // self.backbone.stride

    @torch.no_grad()
    def compress(
        self, image: ImageSource, *, max_bytes: int | None = None, **options: Any
    ) -> bytes:
        """Return the whole .zic file for a path, bytes, open file, PIL image, array or tensor."""
        if max_bytes is not None:
            check_number("max_bytes", max_bytes, 1, whole=True)
        parsed = parse_options(self.Options, options, self.name, self.captions.enabled)
        picture, fingerprint = read_image(image), self.fingerprint
        native, trial = self._frame(picture.size), cache(lambda: self._trial(picture, parsed))
        prompt = choose_prompt(picture, parsed, self.config, self.decoder, trial)

        def encoder(frame: Frame) -> Callable[[Any], bytes]:
            analysis = self.analyse(self._framed(picture, frame), frame, parsed)
            return lambda rate: self._file(fingerprint, frame, prompt, analysis, rate)

        if max_bytes is None:
            return encoder(native)(None)
        fit = partial(budget.fit, max_bytes, native, encoder, last_resorts=self.last_resorts())
        return self.search(fit, picture, parsed)

    @torch.no_grad()
    def decompress(
        self,
        data: bytes,
        *,
        steps: int | None = None,
        seed: int = 0,
        guidance: float | None = None,
        sampler: str | None = None,
    ) -> Image.Image:
        """Return the RGB picture at its original size. `steps=0` skips the denoiser."""
        check_number("seed", seed, -(2**63), 2**64, whole=True)
        sampling = self.config.sampling.changed(steps=steps, guidance=guidance, sampler=sampler)
        message = self.receive(container.unpack(data))
        return message.frame.restore(self._render(message, sampling, seed))

    def receive(self, file: container.ZicFile) -> Message:
        """The half of decoding that is the same to the last bit on every machine."""
        file.verify(self.fingerprint, self.name)
        reader = Reader(file.payload)
        frame = self._frame((file.width, file.height)).read(reader)
        return Message(frame, self.captions.read(reader), self.read(reader, frame))

    def paint(
        self, maps: Maps, prompt: Tokens, like: Tensor, sampling: SamplingConfig, noise: NoiseSource
    ) -> Tensor:
        """One tile's pixels."""
        latent = self.decoder.sample(self.guide(maps), prompt, like, sampling, noise)
        return self.backbone.decode(latent)

    def _render(self, message: Message, sampling: SamplingConfig, seed: int = 0) -> Tensor:
        noise, backbone = portable_noise(int(seed)), self.backbone

        def on_tile(window: Window) -> Tensor:
            maps = {name: window.crop(part) for name, part in message.maps.items()}
            size = (len(span) // backbone.stride for span in (window.rows, window.columns))
            like = torch.zeros(1, backbone.latent_channels, *size, device=self.device)
            image = self.paint(_on_device(maps, self.device), message.prompt, like, sampling, noise)
            if not image.isfinite().all():
                raise ZooError("The decoder's output is not finite. Load the codec in float32.")
            return image

        return tiled(on_tile, message.frame.height, message.frame.width, self.config.tile)

    def _frame(self, size: tuple[int, int]) -> Frame:
        backbone = self.backbone
        return Frame(size, backbone.stride * math.lcm(self.latent_stride, backbone.unet_stride))

    def _framed(self, picture: Image.Image, frame: Frame) -> Tensor:
        image = frame.pad(picture, self.config.pad_with_black)
        return image.to(self.device, self.backbone.vae.dtype)

    def _file(
        self, fingerprint: bytes, frame: Frame, prompt: Tokens, analysis: Any, rate: Any = None
    ) -> bytes:
        writer = Writer()
        frame.write(writer)
        self.captions.write(prompt, writer)
        self.write(analysis, writer, rate)
        return container.pack(fingerprint, *frame.size, writer.finish())

    def _trial(self, picture: Image.Image, options: Any) -> Trial:
        frame = self._frame(picture.size).within(self.config.tile)
        image = self._framed(picture, frame)
        data = self._file(self.fingerprint, frame, (), self.analyse(image, frame, options))
        message = self.receive(container.unpack(data))

        def render(prompt: Tokens, steps: int | None) -> Tensor:
            sampling = self.config.sampling.changed(steps=steps)
            return self._render(message._replace(prompt=prompt), sampling)

        maps = _on_device(message.maps, self.device)
        return Trial(frame, image, partial(self.guide, maps), render)

    def trained_state(self) -> dict[str, Tensor]:
        return {
            name: tensor
            for name, tensor in self.state_dict().items()
            if not name.startswith("backbone.") or name[len("backbone.") :] in self.backbone.tuned
        }

    def released_state(self) -> dict[str, Tensor]:
        """What a checkpoint holds: the trained tensors, less those that only training uses."""
        return {name: t for name, t in self.trained_state().items() if not is_training_only(name)}

    def _weights(self) -> dict[str, Tensor]:
        """All that a file's picture depends on. Quicker than `state_dict`."""
        return {
            f"{path}.{name}".lstrip("."): tensor
            for path, part in self.named_modules()
            if (part._parameters or part._buffers)
            and not (is_training_only(path) or path.startswith("backbone.fast_decoder"))
            for name, tensor in (*part._parameters.items(), *part._buffers.items())
            if tensor is not None and name not in part._non_persistent_buffers_set
        }

    @property
    def fingerprint(self) -> bytes:
        """SHA-256 of the released weights. Editing any weight changes it, and casting does not."""
        if self._identity is None:
            self._identity = Identity(self._weights(), self.released_state())
        elif self._identity.update(self._weights(), self.released_state):
            self.decoder.forget_prompts()
        return self._identity.fingerprint

    def _apply(self, fn: Callable[[Tensor], Tensor], recurse: bool = True) -> Self:
        if self._identity is None:
            return super()._apply(fn, recurse)
        _ = self.fingerprint  # an edit must not hide behind the cast
        super()._apply(fn, recurse)
        if any(tensor.is_meta for tensor in self.parameters()):
            self._identity = None
        else:
            self._identity.update(self._weights(), self.released_state, cast=True)
        return self

    def __repr__(self) -> str:
        scale = self.config.backbone
        if self.backbone.is_nano:
            scale += ": a small CPU-trained model, not the paper's"
        return f"{type(self).__name__}({self.name}; backbone {scale})"


def is_training_only(name: str) -> bool:
    return not _TRAINING_ONLY.isdisjoint(name.split("."))


def _on_device(maps: Maps, device: torch.device) -> Maps:
    """Exact maps are float64, which not every device has."""
    return {
        name: (part.float() if part.is_floating_point() else part).to(device)
        for name, part in maps.items()
    }
