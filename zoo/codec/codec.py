"""From a picture to a file and back, top to bottom."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from typing import Any

import torch
from PIL import Image
from torch import Tensor
from torch.nn import functional as F

from zoo.bitstream import container
from zoo.bitstream.noise import check_seed
from zoo.bitstream.range_coding import Writer
from zoo.codec import rendering
from zoo.codec.batching import Job, Tile
from zoo.codec.fitting import Fittable
from zoo.codec.limits import warn_outside
from zoo.codec.method import LATENT, Maps
from zoo.codec.options import parse_options
from zoo.codec.prompts import Trial, choose_prompt
from zoo.codec.rendering import Message
from zoo.codec.streaming import in_batches
from zoo.components.backbone import Backbone, Tokens
from zoo.components.constants import constant, once
from zoo.components.diffusion.schedule import portable_noise
from zoo.errors import ZooError
from zoo.framing import budget
from zoo.framing.colour import Colour
from zoo.framing.files import open_file, write_file
from zoo.framing.frame import Frame
from zoo.framing.pixels import in_colour, to_picture, to_tensor
from zoo.framing.streams import read_item
from zoo.framing.tiling import windows
from zoo.io import backbones
from zoo.io.images import ImageSource, read_image
from zoo.learning.batches import as_images
from zoo.learning.torch_state import float32_by_default, without_gradients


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
        # By fingerprint: the models that its alias meant before, whose files must still open.
        self.predecessors: dict[bytes, Callable[[torch.device, torch.dtype], Codec]] = {}

    @without_gradients()
    def compress(
        self, image: ImageSource, *, max_bytes: int | None = None, **options: Any
    ) -> bytes:
        """Return the whole .zic file for a path, bytes, open file, PIL image, array or tensor."""
        parsed = self._options(max_bytes, options)
        picture, fingerprint = read_image(image), self.fingerprint
        with self.prepared_weights.in_use():
            return self._compress(fingerprint, picture, max_bytes, parsed)

    def _options(self, max_bytes: int | None, given: dict[str, Any]) -> Any:
        budget.check(max_bytes)
        options = parse_options(self.Options, given, self.name, self.captions.enabled)
        warn_outside(self.name, self.trained_for(options), given)
        return options

    def _compress(
        self,
        fingerprint: bytes,
        picture: Image.Image,
        max_bytes: int | None,
        options: Any,
        framed: Tensor | None = None,
    ) -> bytes:
        native = self.frame_for(picture.size).seeing(picture)

        def encode(options: Any) -> bytes:
            trial = cache(lambda: self._trial(picture, options))
            prompt = choose_prompt(picture, options, self.config, self.decoder, trial)

            def encoder(frame: Frame) -> Callable[[Any], bytes]:
                is_ready = framed is not None and frame == native
                image: Any = framed if is_ready else self._framed(picture, frame)
                analysis = self.analyse(image, frame, options)
                return lambda rate: self._file(fingerprint, frame, prompt, analysis, rate)

            if max_bytes is None:
                return encoder(native)(None)
            fit = partial(budget.fit, max_bytes, native, encoder, last_resorts=self.last_resorts())
            return self.search(fit, picture, options)

        data = encode(options)
        if other := self.reconsider(data, picture, options):
            data = encode(other)
        return data

    def _framed(self, picture: Image.Image, frame: Frame) -> Tensor:
        image = to_tensor(frame.pad(picture, self.config.pad_with_black))
        return image.to(self.device, self.backbone.vae.dtype)

    def _file(
        self, fingerprint: bytes, frame: Frame, prompt: Tokens, analysis: Any, rate: Any = None
    ) -> bytes:
        def write(writer: Writer) -> None:
            self.captions.write(prompt, writer)
            self.write(analysis, writer, rate)

        return write_file(fingerprint, frame, write)

    def decompress(
        self,
        data: bytes,
        *,
        steps: int | None = None,
        seed: int = 0,
        guidance: float | None = None,
        sampler: str | None = None,
        realism: float | None = None,
    ) -> Image.Image:
        """Return the RGB picture at its original size. `steps=0` skips the denoiser."""
        sampling: dict[str, Any] = {"steps": steps, "guidance": guidance, "sampler": sampler}
        return next(self.decompress_many([data], seed=seed, realism=realism, **sampling))

    def receive(self, file: container.ZicFile, fingerprint: bytes | None = None) -> Message:
        """The half of decoding that is the same to the last bit on every machine."""
        frame, reader = open_file(file, fingerprint or self.fingerprint, self.name, self.frame_for)
        return Message(frame, self.captions.read(reader), self.read(reader, frame))

    def decompress_many(
        self,
        files: Iterable[bytes],
        *,
        batch_size: int | None = None,
        return_errors: bool = False,
        seed: int = 0,
        **sampling: Any,
    ) -> Iterator[Any]:
        """Yield what `decompress` gives for each file, in order, with tiles of one size batched.

        With `return_errors`, a refused file yields its ZooError, and the others go on.
        """
        check_seed(seed)
        chosen = self.config.sampling.changed(**sampling)
        warn_outside(self.name, self.trained_for(), sampling)
        draws = self.decoder.noise_draws(chosen)

        def start(fingerprint: bytes, data: bytes) -> Job[Image.Image]:
            file = container.unpack(data)
            if earlier := next(filter(file.matches, self.predecessors), None):
                codec = self.predecessors[earlier](self.device, self.backbone.vae.dtype)
                return Job(lambda _: codec.decompress(data, seed=seed, **sampling))
            message = self.receive(file, fingerprint)
            job = Job(lambda image: message.frame.restore(to_picture(_finite(image))))
            for piece in rendering.cut(self, message, draws):
                job.add(piece.window, piece.kind, piece)
            return job

        def network(tiles: list[Tile]) -> Tensor:
            return rendering.paint(self, [tile.content for tile in tiles], chosen, int(seed))

        return in_batches(self, files, start, network, batch_size, return_errors)

    def compress_many(
        self,
        images: Iterable[Any],
        *,
        batch_size: int | None = None,
        return_errors: bool = False,
        **options: Any,
    ) -> Iterator[Any]:
        """Yield what `compress` gives for each image, in order; see `decompress_many`.

        A dict with `image` in place of an image gives that one options of its own.
        """

        def start(fingerprint: bytes, item: tuple[Image.Image, dict[str, Any]]) -> Job[bytes]:
            picture, given = item[0], options | item[1]
            max_bytes, frame = given.pop("max_bytes", None), self.frame_for(picture.size)
            parsed, image = self._options(max_bytes, given), constant(self._framed(picture, frame))

            def finish(latent: Tensor | None) -> bytes:
                if latent is not None:
                    once(image, LATENT, lambda: latent)
                return self._compress(fingerprint, picture, max_bytes, parsed, image)

            job = Job(finish)
            for window in windows(frame.height, frame.width, self.config.tile) * self.uses_latent:
                job.add(window, None, window.crop(image))
            return job

        def network(tiles: list[Tile]) -> Tensor:
            return self.backbone.encode(torch.cat([tile.content for tile in tiles]))

        return in_batches(self, images, start, network, batch_size, return_errors, read_item)

    def _trial(self, picture: Image.Image, options: Any) -> Trial:
        """The way there and back without text, which choosing the text needs."""
        frame = self.frame_for(picture.size).seeing(picture).within(self.config.tile)
        image = self._framed(picture, frame)
        analysis = self.analyse(image, frame, options)
        file = partial(self._file, self.fingerprint, frame, analysis=analysis)
        message = self.receive(container.unpack(file(())))

        def render(prompt: Tokens, steps: int | None) -> Tensor:
            sampling = self.config.sampling.changed(steps=steps)
            return rendering.render(
                self, message._replace(prompt=prompt), sampling, portable_noise(0)
            )

        maps = rendering.on_device(message.maps, self.device)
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
        image = rendering.render(
            self, Message(frame, (), maps), self.config.sampling, noise, len(x)
        )
        image = _finite(image)[..., :height, :width].float()
        if self.config.sends_colour:
            colours = [Colour.of(to_picture(2 * one[None] - 1)) for one in x.detach()]
            image = torch.cat([*map(in_colour, image.split(1), colours)])
            bits = bits + bits.new_tensor([colour.bits for colour in colours])
        header = 8 * len(container.pack(b"\0", width, height, b""))
        return {
            "x_hat": ((image + 1) / 2).clamp(0, 1).to(x),
            "bpp": (bits.float().to(x.device) + header) / (width * height),
        }

    def transmit(self, image: Tensor, frame: Frame) -> tuple[Maps, Tensor]:
        """What `read` would return for each framed image, and the bits that `write` would spend.

        This one goes through real files. A method overrides it to let gradients through.
        """
        pictures = (frame.crop(to_picture(one[None])) for one in image.detach())
        files = [container.unpack(self.compress(picture)) for picture in pictures]
        with torch.no_grad():
            frames, _, each = zip(*map(self.receive, files), strict=True)
        maps = {
            name: torch.cat([own[name] for own in each]) if first.ndim else first
            for name, first in each[0].items()
        }
        of_colour = torch.tensor([own.colour.bits if own.colour else 0 for own in frames])
        return maps, torch.tensor([8 * len(file.payload) for file in files]) - of_colour

    def __repr__(self) -> str:
        scale = self.config.backbone
        if scale == backbones.NONE:
            return f"{type(self).__name__}({self.name}; no backbone)"
        if self.backbone.is_nano:
            scale += ": a small CPU-trained model, not the paper's"
        return f"{type(self).__name__}({self.name}; backbone {scale})"


def _finite(image: Tensor) -> Tensor:
    if not image.isfinite().all():
        raise ZooError("The decoder's output is not finite. Load the codec in float32.")
    return image
