"""Turns a file, PIL image, array or tensor into the upright 8-bit sRGB picture that is coded."""

import io
import os
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, Union

import numpy as np
from PIL import ExifTags, Image, UnidentifiedImageError

from zoo.errors import ZooError, warn
from zoo.io import colour, containers, tiff
from zoo.io.files import user_path
from zoo.io.limits import check_size
from zoo.io.samples import from_array, to_bytes, white_of

if TYPE_CHECKING:
    from torch import Tensor

ImageSource = Union[str, os.PathLike[str], bytes, IO[bytes], Image.Image, np.ndarray, "Tensor"]
# Named, because Pillow would otherwise hand a PostScript file to Ghostscript to run.
_ENDINGS = {
    "JPEG": "jpg jpeg jpe jfif jif jfi pjp pjpeg mpo",
    "PNG": "png apng",
    "WEBP": "webp",
    "AVIF": "avif avifs",
    "HEIF": "heic heif hif heics heifs",
    "TIFF": "tif tiff btf",
    "BMP": "bmp dib",
    "GIF": "gif",
    "PPM": "ppm pgm pbm pnm pfm",
}
SUFFIXES = frozenset(f".{ending}" for endings in _ENDINGS.values() for ending in endings.split())
_TO_UPRIGHT = {  # by EXIF's orientation
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_270,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_90,
}
_PILLOW_LIMIT = threading.Lock()
try:
    from pillow_heif import register_heif_opener
except ModuleNotFoundError:  # in the small install, without PyTorch
    del _ENDINGS["HEIF"]
else:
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
    if isinstance(source, Image.Image) and _is_untouched(source):
        source = source.filename  # type: ignore[attr-defined]
    if isinstance(source, bytes | bytearray | memoryview):
        return decode_image(bytes(source), "The data")
    if isinstance(source, str | os.PathLike) or hasattr(source, "read"):
        return _read_file(source)
    image = source if isinstance(source, Image.Image) else from_array(source)
    with _explained("The image"):
        check_size(*image.size, "The image")
        return _normalize(image, "The image", containers.from_nclx(image.info.get("nclx_profile")))


def _is_untouched(image: Any) -> bool:
    """Opened and no more, from a file that says things which Pillow does not pass on."""
    unread = image.format in ("PNG", "AVIF", "TIFF") and image.tile and not image.tell()
    return bool(unread and isinstance(image.filename, str) and Path(image.filename).is_file())


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", category=UserWarning, module="PIL")  # of bad tags
            yield
    except (ZooError, Warning):
        raise
    except ModuleNotFoundError as error:
        raise ZooError(f"{name} is in a format that needs: pip install {error.name}") from error
    except UnidentifiedImageError:
        raise ZooError(f"{name} is not an image in one of: {', '.join(_ENDINGS)}.") from None
    except Exception as error:  # decoders raise every kind, and no file may end a job
        cause = getattr(error, "strerror", None) or str(error).strip() or type(error).__name__
        raise ZooError(f"{name} could not be read: {cause}. Check the path and file.") from error


def _read_file(source: Any) -> Image.Image:
    is_path = isinstance(source, str | os.PathLike)
    name = os.fspath(source) if is_path else str(getattr(source, "name", "The file"))
    if isinstance(source, io.TextIOBase):
        raise ZooError(f'{name} is open as text. Open it with "rb".')
    with _explained(name):
        if not is_path and getattr(source, "seekable", bool)():
            source.seek(0)  # as Pillow does, for a file that was just written or read
        data = user_path(source).read_bytes() if is_path else source.read()
    return decode_image(data, name)


def decode_image(data: bytes, name: str) -> Image.Image:
    with _explained(name):
        points = containers.code_points(data)
        page = tiff.main_page(data, name) if tiff.is_tiff(data, name) else None
        if page is not None and not tiff.is_for_pillow(page):
            return _normalize(tiff.picture_of(page, name), name, None)
        try:
            image = _decoded(data, name)
        except ZooError:
            raise
        except Exception:
            if page is not None:
                image = tiff.picture_of(page, name)
            elif parted := containers.without_metadata(data):
                image = _decoded(parted[0], name)
                image.info |= parted[1]
            else:
                raise
        return _normalize(image, name, points)


def _decoded(data: bytes, name: str) -> Image.Image:
    with _without_pillows_limit():
        image = Image.open(io.BytesIO(data), formats=[*_ENDINGS])
    check_size(*image.size, name)
    is_huge = image.width * image.height > (Image.MAX_IMAGE_PIXELS or 0)
    with _without_pillows_limit() if is_huge else nullcontext():
        image.load()
    return image


def _upright(image: Image.Image, name: str) -> Image.Image:
    """Pillow's own also rewrites the EXIF data, which fails on any mistyped tag."""
    image.load()
    try:
        orientation = image.getexif().get(ExifTags.Base.Orientation, 1)
        turn = _TO_UPRIGHT.get(int(np.ravel(orientation)[0]))
    except Exception:
        warn(f"{name} has unreadable EXIF data; it is not turned.")
        turn = None
    return image if turn is None else image.transpose(turn)


def _normalize(image: Image.Image, name: str, points: colour.CodePoints | None) -> Image.Image:
    # A phone's JPEG often carries a second picture (MPO), which is no animation.
    is_animated = False
    with suppress(Exception):
        is_animated = getattr(image, "is_animated", False) and image.format != "MPO"
    if is_animated:
        warn(f"{name} has several frames; only one is coded.")
    profile, is_png = image.info.get("icc_profile"), image.format == "PNG"
    image = _upright(image, name)
    if image.mode.startswith(("I", "F")):
        samples = np.asarray(image)
        image = Image.fromarray(to_bytes(samples, name, white_of(samples, name)))
    alpha = None
    if image.has_transparency_data:
        grey = image.mode in ("L", "LA")
        image = image.convert("RGBA")
        alpha, image = image.getchannel("A"), image.convert("L" if grey else "RGB")
    if points and (points.is_hdr or is_png or not profile):  # as each standard ranks the two
        image = colour.from_code_points(image, points, name)
    else:
        image = colour.from_profile(image, profile, name) if profile else image.convert("RGB")
    if alpha and alpha.getextrema()[0] != 255:
        warn(f"{name} has transparency; it is put on white.")
        image = Image.composite(image, Image.new("RGB", image.size, "white"), alpha)
    image.info = {}
    return image
