"""The public functions. Each imports what it needs when called, so `import zoo` is quick."""

import os
from typing import TYPE_CHECKING, Any, TypeVar

from zoo.bitstream.container import unpack
from zoo.registry import catalog, choice

if TYPE_CHECKING:
    import torch
    from PIL import Image

    from zoo.codec.codec import Codec
    from zoo.io.images import ImageSource

_Method = TypeVar("_Method", bound="Codec")


def load(
    name: str | os.PathLike[str],
    *,
    device: "str | torch.device | None" = None,
    dtype: "str | torch.dtype | None" = None,
    backbone: str | os.PathLike[str] | None = None,
    fast_decoder: str | os.PathLike[str] | None = None,
    compile: bool = False,
) -> "Codec":
    """Return a trained codec in eval mode, by full name, alias, folder, .ckpt or `hf://` address.

    `backbone` holds another copy of the checkpoint's backbone, and `fast_decoder` a tiny
    autoencoder for its latents. Each is a folder or an `hf://` address. `compile` makes the first
    call slow, and later ones faster.
    """
    from zoo.registry.loading import load_codec

    return load_codec(name, device, dtype, backbone, fast_decoder, compile=compile)


def decompress(data: bytes, **sampling: Any) -> "Image.Image":
    """Decode a .zic file with the named checkpoint that wrote it. See `Codec.decompress`."""
    entry = catalog.writer_of(unpack(data))
    return choice.kept(entry.name, entry.fingerprint).decompress(data, **sampling)


def list_models(pattern: str = "*", *, bundled: bool | None = None) -> list[str]:
    """Return the full names of the checkpoints whose name or alias matches a shell pattern."""
    return [entry.name for entry in catalog.matching(pattern, bundled)]


def read_image(source: "ImageSource") -> "Image.Image":
    """Return the upright 8-bit sRGB picture that `compress` would code."""
    from zoo.io import images

    return images.read_image(source)


def register_method(kind: type[_Method]) -> type[_Method]:
    """A class decorator: recipes and checkpoints can then name this subclass of `Codec`."""
    from zoo.registry.methods import METHODS

    METHODS.register(kind)
    return kind


def register_pillow(*models: "str | os.PathLike[str] | Codec") -> None:
    """Let Pillow open and save .zic files. `models` are any of your own that wrote them."""
    from zoo.registry import pillow

    pillow.register(models)
