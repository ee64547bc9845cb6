"""What all codecs share: image input, padding, the container and checkpoints' contents."""

import hashlib
import math
from dataclasses import dataclass
from numbers import Integral
from typing import Any, ClassVar, Self

import torch
from PIL import Image
from torch import Tensor
from torch.nn import functional as F

from zoo.bitstream import container
from zoo.bitstream.noise import NoiseStream
from zoo.bitstream.range_coding import Reader, Writer
from zoo.components.backbone import Backbone
from zoo.components.diffusion.schedule import NoiseSource
from zoo.components.pixels import to_picture, to_tensor
from zoo.components.trainable import Trainable
from zoo.errors import ZooError
from zoo.images import ImageSource, read_image


@dataclass
class CodecConfig:
    backbone: str = "sd21-base"  # a name, or a folder in diffusers' layout
    pad_with_black: bool = False  # as the authors do; otherwise edge pixels repeat


class Codec(Trainable):
    """A method supplies `losses`, `write`, `read` and `generate`."""

    method: ClassVar[str]
    latent_stride: int = 1  # the method's latents must be multiples of this in size

    def __init__(self, config: Any, backbone: Backbone) -> None:
        super().__init__()
        self.config, self.backbone = config, backbone
        self.name = f"an unnamed {self.method} checkpoint"
        self._fingerprint: bytes | None = None
        self.register_load_state_dict_post_hook(Codec._forget_fingerprint)

    def write(self, image: Tensor, writer: Writer) -> None:
        """Code one padded image."""
        raise NotImplementedError

    def read(self, reader: Reader, height: int, width: int) -> Any:
        """Recover what `write` coded, exactly, for a latent of this size."""
        raise NotImplementedError

    def generate(self, received: Any, steps: int | None, noise: NoiseSource) -> Tensor:
        """Turn what `read` returned into a latent."""
        raise NotImplementedError

    @torch.no_grad()
    def compress(self, image: ImageSource) -> bytes:
        """Return the whole .zic file for a path, PIL image, array or tensor."""
        picture = read_image(image)
        height, width = self._padded_size(picture.height, picture.width)
        margins = (0, width - picture.width, 0, height - picture.height)
        if self.config.pad_with_black:
            padded = F.pad(to_tensor(picture), margins, value=-1.0)
        else:
            padded = F.pad(to_tensor(picture), margins, mode="replicate")
        writer = Writer()
        self.write(padded.to(self.device, self.backbone.vae.dtype), writer)
        return container.pack(self.fingerprint, picture.width, picture.height, writer.finish())

    @torch.no_grad()
    def decompress(self, data: bytes, *, steps: int | None = None, seed: int = 0) -> Image.Image:
        """Return the RGB picture at its original size. `steps=0` skips the denoiser."""
        if not (steps is None or (isinstance(steps, Integral) and steps >= 0)):
            raise ZooError(f"steps is {steps!r}. Use a whole number from 0 up.")
        if not isinstance(seed, Integral):
            raise ZooError(f"seed is {seed!r}. Use a whole number.")
        file, stream = container.unpack(data), NoiseStream(int(seed))

        def noise(like: Tensor) -> Tensor:
            return torch.from_numpy(stream.normal(like.shape)).to(like)

        image = self.backbone.decode(self.generate(self.receive(file), steps, noise))
        if not image.isfinite().all():
            raise ZooError("The decoder's output is not finite. Load the codec in float32.")
        return to_picture(image[..., : file.height, : file.width])

    def receive(self, file: container.ZicFile) -> Any:
        """The half of decoding that is the same to the last bit on every machine."""
        file.verify(self.fingerprint, self.name)
        height, width = self._padded_size(file.height, file.width)
        stride = self.backbone.stride
        return self.read(Reader(file.payload), height // stride, width // stride)

    def _padded_size(self, height: int, width: int) -> tuple[int, int]:
        multiple = self.backbone.stride * math.lcm(self.latent_stride, self.backbone.unet_stride)
        return height + -height % multiple, width + -width % multiple

    def trained_state(self) -> dict[str, Tensor]:
        tuned = {name for name, tensor in self.named_parameters() if tensor.requires_grad}
        return {
            name: tensor
            for name, tensor in self.state_dict().items()
            if not name.startswith("backbone.") or name in tuned
        }

    @property
    def fingerprint(self) -> bytes:
        """SHA-256 of the trained weights as loaded; casting the codec does not change it."""
        if self._fingerprint is None:
            digest = hashlib.sha256()
            for name, tensor in sorted(self.trained_state().items()):
                digest.update(name.encode())
                digest.update(tensor.to("cpu", torch.float32).numpy().astype("<f4").tobytes())
            if self.training:  # the weights are still moving
                return digest.digest()
            self._fingerprint = digest.digest()
        return self._fingerprint

    def _forget_fingerprint(self, *_: Any) -> None:
        self._fingerprint = None

    def on_train_batch_end(self, *_: Any) -> None:
        self._forget_fingerprint()

    def train(self, mode: bool = True) -> Self:
        if mode:
            self._forget_fingerprint()
        return super().train(mode)

    def __repr__(self) -> str:
        scale = self.config.backbone
        if self.backbone.is_nano:
            scale += ": a small CPU-trained model, not the paper's"
        return f"{type(self).__name__}({self.name}; backbone {scale})"
