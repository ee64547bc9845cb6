"""From a picture to a file and back, top to bottom."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import torch
from PIL import Image
from torch import Tensor
from torch.nn import functional as F

from zoo.bitstream import container
from zoo.bitstream.range_coding import Reader, Writer
from zoo.codec.fitting import Fittable
from zoo.codec.limits import warn_outside
from zoo.codec.method import Maps
from zoo.codec.options import parse_options
from zoo.codec.prompts import Trial, choose_prompt
from zoo.components.backbone import Backbone, Tokens
from zoo.components.diffusion.process import SamplingConfig
from zoo.components.diffusion.schedule import NoiseSource, portable_noise
from zoo.errors import ZooError, check_number
from zoo.framing import budget
from zoo.framing.frame import Frame
from zoo.framing.pixels import to_picture, to_tensor
from zoo.framing.tiling import Window, tiled
from zoo.io.images import ImageSource, read_image
from zoo.learning.batches import as_images
from zoo.learning.torch_state import float32_by_default, without_gradients


class Message(NamedTuple):
    """All that a file says."""

    frame: Frame
    prompt: Tokens
    maps: Maps


class Codec(Fittable):
    """A LightningModule that turns pictures into .zic files and back.

        picture ─ frame ─ analyse ─ write ─ bytes ─ read ─ guide ─ sampler ─ VAE ─ picture
                          └────── transmit ──────────┘

    Subclass it to add a method: see docs/extending.md.

    >>> import torch, zoo
    >>> out = zoo.load("resulic-0.02bpp")(torch.rand(2, 3, 50, 70))
    >>> out["x_hat"].shape, out["bpp"].shape
    (torch.Size([2, 3, 50, 70]), torch.Size([2]))
    """

    def __init__(self, config: Any, backbone: Backbone) -> None:
        super().__init__(config, backbone)
        self.name = f"an unnamed {self.method} checkpoint"

    @without_gradients()
    def compress(
        self, image: ImageSource, *, max_bytes: int | None = None, **options: Any
    ) -> bytes:
        """Return the whole .zic file for a path, bytes, open file, PIL image, array or tensor."""
        if max_bytes is not None:
            check_number("max_bytes", max_bytes, 1, whole=True)
        parsed = parse_options(self.Options, options, self.name, self.captions.enabled)
        warn_outside(self.name, self.trained_for(parsed), options)
        picture = read_image(image)
        data = self._encode(picture, parsed, max_bytes)
        other = self.reconsider(data, picture, parsed)
        return self._encode(picture, other, max_bytes) if other else data

    def _encode(self, picture: Image.Image, parsed: Any, max_bytes: int | None) -> bytes:
        fingerprint = self.fingerprint
        native, trial = self.frame_for(picture.size), cache(lambda: self._trial(picture, parsed))
        prompt = choose_prompt(picture, parsed, self.config, self.decoder, trial)

        def encoder(frame: Frame) -> Callable[[Any], bytes]:
            analysis = self.analyse(self._framed(picture, frame), frame, parsed)
            return lambda rate: self._file(fingerprint, frame, prompt, analysis, rate)

        if max_bytes is None:
            return encoder(native)(None)
        fit = partial(budget.fit, max_bytes, native, encoder, last_resorts=self.last_resorts())
        return self.search(fit, picture, parsed)

    def _framed(self, picture: Image.Image, frame: Frame) -> Tensor:
        image = to_tensor(frame.pad(picture, self.config.pad_with_black))
        return image.to(self.device, self.backbone.vae.dtype)

    def _file(
        self, fingerprint: bytes, frame: Frame, prompt: Tokens, analysis: Any, rate: Any = None
    ) -> bytes:
        writer = Writer()
        frame.write(writer)
        self.captions.write(prompt, writer)
        self.write(analysis, writer, rate)
        return container.pack(fingerprint, *frame.size, writer.finish())

    @without_gradients()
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
        warn_outside(self.name, self.trained_for(), {"steps": steps, "guidance": guidance})
        image = self._render(message, sampling, portable_noise(int(seed)))
        return message.frame.restore(to_picture(image))

    def receive(self, file: container.ZicFile) -> Message:
        """The half of decoding that is the same to the last bit on every machine."""
        file.verify(self.fingerprint, self.name)
        reader = Reader(file.payload)
        frame = self.frame_for((file.width, file.height)).read(reader)
        return Message(frame, self.captions.read(reader), self.read(reader, frame))

    def _render(
        self, message: Message, sampling: SamplingConfig, noise: NoiseSource, count: int = 1
    ) -> Tensor:
        backbone = self.backbone

        def on_tile(window: Window) -> Tensor:
            maps = {name: window.crop(part) for name, part in message.maps.items()}
            size = (len(span) // backbone.stride for span in (window.rows, window.columns))
            like = torch.zeros(count, backbone.latent_channels, *size, device=self.device)
            image = self.paint(_on_device(maps, self.device), message.prompt, like, sampling, noise)
            if not image.isfinite().all():
                raise ZooError("The decoder's output is not finite. Load the codec in float32.")
            return image

        return tiled(on_tile, message.frame.height, message.frame.width, self.config.tile)

    def _trial(self, picture: Image.Image, options: Any) -> Trial:
        """The way there and back without text, which choosing the text needs."""
        frame = self.frame_for(picture.size).within(self.config.tile)
        image = self._framed(picture, frame)
        analysis = self.analyse(image, frame, options)
        file = partial(self._file, self.fingerprint, frame, analysis=analysis)
        message = self.receive(container.unpack(file(())))

        def render(prompt: Tokens, steps: int | None) -> Tensor:
            sampling = self.config.sampling.changed(steps=steps)
            return self._render(message._replace(prompt=prompt), sampling, portable_noise(0))

        maps = _on_device(message.maps, self.device)
        return Trial(frame, image, partial(self.guide, maps), render, lambda text: len(file(text)))

    @float32_by_default()
    def forward(self, x: Tensor) -> dict[str, Tensor]:
        """The same way for a batch from 0 to 1, with gradients wherever the method has them.

        Returns `x_hat`, like x, and `bpp`: for each picture, an estimate of its whole file's rate.
        """
        x = as_images(x)
        height, width = x.shape[2:]
        frame = self.frame_for((width, height))
        margins = (0, frame.width - width, 0, frame.height - height)
        padded = F.pad(
            x.float(), margins, "constant" if self.config.pad_with_black else "replicate"
        )
        maps, bits = self.transmit((2 * padded - 1).to(self.device, self.backbone.vae.dtype), frame)
        noise = torch.randn_like if self.training else portable_noise(0)
        image = self._render(Message(frame, (), maps), self.config.sampling, noise, len(x))
        header = 8 * len(container.pack(b"\0", width, height, b""))
        return {
            "x_hat": ((image[..., :height, :width].float() + 1) / 2).clamp(0, 1).to(x),
            "bpp": (bits.float().to(x.device) + header) / (width * height),
        }

    def transmit(self, image: Tensor, frame: Frame) -> tuple[Maps, Tensor]:
        """What `read` would return for each framed image, and the bits that `write` would spend.

        This one goes through real files. A method overrides it to let gradients through.
        """
        pictures = (frame.crop(to_picture(one[None])) for one in image.detach())
        files = [container.unpack(self.compress(picture)) for picture in pictures]
        with torch.no_grad():
            each = [self.receive(file).maps for file in files]
        maps = {
            name: torch.cat([own[name] for own in each]) if first.ndim else first
            for name, first in each[0].items()
        }
        return maps, torch.tensor([8 * len(file.payload) for file in files])

    def __repr__(self) -> str:
        scale = self.config.backbone
        if self.backbone.is_nano:
            scale += ": a small CPU-trained model, not the paper's"
        return f"{type(self).__name__}({self.name}; backbone {scale})"


def _on_device(maps: Maps, device: torch.device) -> Maps:
    """Exact maps are float64, which not every device has."""
    return {
        name: (part.float() if part.is_floating_point() else part).to(device)
        for name, part in maps.items()
    }
