"""Turns a file, PIL image, array or tensor into the upright 8-bit sRGB picture that is coded."""

import io
import os
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING, Any, Union

import numpy as np
from PIL import Image, ImageCms, ImageOps, UnidentifiedImageError
from pillow_heif import register_heif_opener

from zoo.errors import ZooError, ZooWarning
from zoo.io.files import expanded
from zoo.io.limits import check_size

if TYPE_CHECKING:
    from torch import Tensor

ImageSource = Union[str, os.PathLike[str], Image.Image, np.ndarray, "Tensor"]

SUFFIXES = frozenset(
    f".{suffix}"
    for suffix in (
        "avif",
        "bmp",
        "gif",
        "heic",
        "heif",
        "jpeg",
        "jpg",
        "png",
        "ppm",
        "tif",
        "tiff",
        "webp",
    )
)
# Named, because Pillow would otherwise hand a PostScript file to Ghostscript to run.
_FORMATS = ("JPEG", "PNG", "WEBP", "AVIF", "HEIF", "TIFF", "BMP", "GIF", "PPM")
_PILLOW_LIMIT = threading.Lock()

register_heif_opener()


@contextmanager
def _without_pillows_limit() -> Iterator[None]:
    """Ours takes its place. Pillow's is a global, so it is lifted as briefly as can be."""
    with _PILLOW_LIMIT:
        usual, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
        try:
            yield
        finally:
            Image.MAX_IMAGE_PIXELS = usual


def read_image(source: ImageSource) -> Image.Image:
    if isinstance(source, str | os.PathLike):
        return _read_file(expanded(source), os.fspath(source))
    if not isinstance(source, Image.Image):
        source = _from_array(source)
    try:
        return _normalize(source, "The image")
    except (OSError, ValueError) as error:
        raise ZooError(f"The image could not be decoded: {error}.") from error


def decode_image(data: bytes, name: str) -> Image.Image:
    return _read_file(io.BytesIO(data), name)


def _read_file(file: str | io.BytesIO, path: str) -> Image.Image:
    try:
        with _without_pillows_limit():
            image = Image.open(file, formats=_FORMATS)
        is_huge = image.width * image.height > (Image.MAX_IMAGE_PIXELS or 0)
        with image, _without_pillows_limit() if is_huge else nullcontext():
            return _normalize(image, path)
    except UnidentifiedImageError:
        raise ZooError(f"{path} is not an image in one of: {', '.join(_FORMATS)}.") from None
    except (
        OSError,
        ValueError,
        SyntaxError,
        EOFError,
        RuntimeError,
        Image.DecompressionBombError,
    ) as error:
        cause = getattr(error, "strerror", None) or error
        raise ZooError(f"{path} could not be read: {cause}. Check the path and file.") from error


def _normalize(image: Image.Image, name: str) -> Image.Image:
    check_size(*image.size, name)
    # A phone's JPEG often carries a second picture (MPO), which is no animation.
    if getattr(image, "is_animated", False) and image.format != "MPO":
        warnings.warn(f"{name} has several frames; only one is coded.", ZooWarning, stacklevel=4)
    profile = image.info.get("icc_profile")
    image = ImageOps.exif_transpose(image)
    if image.mode == "F":
        image = Image.fromarray(_to_bytes(np.asarray(image), name))
    elif image.mode.startswith("I"):
        image = Image.fromarray(_to_bytes(np.asarray(image) / 65535, name))

    alpha = None
    if image.has_transparency_data:
        grey = image.mode in ("L", "LA")
        image = image.convert("RGBA")
        alpha, image = image.getchannel("A"), image.convert("L" if grey else "RGB")
    image = _to_srgb(image, profile, name)
    if alpha and alpha.getextrema()[0] != 255:
        warnings.warn(f"{name} has transparency; it is put on white.", ZooWarning, stacklevel=4)
        image = Image.composite(image, Image.new("RGB", image.size, "white"), alpha)
    image.info = {}
    return image


def _to_srgb(image: Image.Image, profile: bytes | None, name: str) -> Image.Image:
    if profile:
        try:
            source = image if image.mode in ("L", "CMYK", "LAB") else image.convert("RGB")
            own = ImageCms.ImageCmsProfile(io.BytesIO(profile))
            srgb = ImageCms.createProfile("sRGB")
            return ImageCms.profileToProfile(source, own, srgb, outputMode="RGB") or source
        except (OSError, ImageCms.PyCMSError):
            message = f"{name} has an unusable colour profile; it is taken as sRGB."
            warnings.warn(message, ZooWarning, stacklevel=5)
    return image.convert("RGB")


def _to_bytes(samples: np.ndarray, name: str) -> np.ndarray:
    # Resampling overshoots a little; anything further out is on another scale.
    if not (samples.min() >= -0.1 and samples.max() <= 1.1):
        raise ZooError(
            f"{name} has samples from {samples.min():g} to {samples.max():g}. "
            "Scale them to 0 to 1, or convert them to 8 bits."
        )
    return np.asarray(np.rint(samples.clip(0, 1) * 255), np.uint8)


def _from_array(source: Any) -> Image.Image:
    """Arrays are taken as height × width × channels, tensors as channels × height × width."""
    channel_axes = (2, 0)
    if hasattr(source, "cpu"):
        source = source.detach().cpu()
        source = (source.float() if source.is_floating_point() else source).numpy()
        channel_axes = (0, 2)
    if not isinstance(source, np.ndarray):
        raise ZooError(f"Expected a path, PIL image, array or tensor, not {type(source).__name__}.")
    array = source[0] if source.ndim == 4 and len(source) == 1 else source
    if array.ndim == 3:
        axis = next((axis for axis in channel_axes if array.shape[axis] in (1, 3, 4)), None)
        if axis is not None:
            array = np.moveaxis(array, axis, 2)
        array = array[..., 0] if array.shape[2] == 1 else array
    if array.size == 0 or array.ndim < 2 or array.shape[2:] not in ((), (3,), (4,)):
        raise ZooError(f"Shape {source.shape} is not one image with 1, 3 or 4 channels.")
    if array.dtype == np.uint16:
        array = array / 65535
    if array.dtype.kind == "f":
        array = _to_bytes(array, "The array")
    if array.dtype != np.uint8:
        raise ZooError(f"The array holds {array.dtype}. Use uint8, uint16 or floats from 0 to 1.")
    return Image.fromarray(np.ascontiguousarray(array))
