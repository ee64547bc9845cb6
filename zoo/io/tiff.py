"""The TIFF files that Pillow misreads or refuses, and cameras' raw files, which look like them."""

import io
import logging
from typing import Any

import numpy as np
from PIL import Image

from zoo.errors import ZooError
from zoo.io.limits import check_size
from zoo.io.samples import to_bytes, white_of

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_RAW = (b"IIRO", b"IIRS", b"MMOR", b"IIU\0", b"FUJIFILMCCD", b"FOVb", b"\0MRM")
_WHITE_IS_ZERO, _GREY, _RGB, _CMYK = 0, 1, 2, 5
_CHANNELS = {_WHITE_IS_ZERO: 1, _GREY: 1, _RGB: 3, _CMYK: 4}
_SENSOR = (32803, 34892)  # a colour filter array, and linear raw
_DNG_VERSION, _ORIENTATION, _PROFILE, _MAX_SAMPLE = 50706, 274, 34675, 281
_PREMULTIPLIED, _STRAIGHT = 1, 2


def _refuse_raw(name: str) -> ZooError:
    return ZooError(f"{name} is a camera's raw file. Develop it, and give the JPEG or TIFF.")


def is_tiff(data: bytes, name: str) -> bool:
    is_canons = (data.startswith(_TIFF) and data[8:11] == b"CR\2") or data[4:12] == b"ftypcrx "
    if data.startswith(_RAW) or is_canons:
        raise _refuse_raw(name)
    return data.startswith(_TIFF)


def main_page(data: bytes, name: str) -> Any:
    """The first picture that is no thumbnail, or None if tifffile cannot tell."""
    import tifffile

    logging.getLogger("tifffile").setLevel(logging.CRITICAL)  # its notes on tags that it skips
    try:
        tops = list(tifffile.TiffFile(io.BytesIO(data)).pages[:4])
        pages: list[Any] = [p for top in tops for p in (top, *(top.pages or ()))]
        is_raw = any(_DNG_VERSION in p.tags or p.photometric in _SENSOR for p in pages)
        whole = [page for page in pages if not page.is_reduced]
    except Exception:  # it raises many kinds
        return None
    if is_raw:
        raise _refuse_raw(name)
    return whole[0] if whole else max(pages, key=lambda page: page.size, default=None)


def is_for_pillow(page: Any) -> bool:
    is_first = page.offset == page.parent.pages.first.offset
    is_plain = page.bitspersample in (1, 2, 4, 8) and page.sampleformat == 1
    return is_first and (is_plain or page.photometric not in _CHANNELS)


def _samples(page: Any, name: str) -> np.ndarray:
    """Height × width × channels."""
    check_size(page.imagewidth, page.imagelength, name)
    parts, size = (
        list(zip(page.dataoffsets, page.databytecounts, strict=True)),
        page.parent.filehandle.size,
    )
    if len(parts) < np.prod(page.chunked) or not all(0 < a < a + n <= size for a, n in parts):
        raise ValueError("some of its pixels are missing")  # tifffile would make them black
    if page.photometric not in _CHANNELS or page.samplesperpixel > 16 or page.imagedepth > 1:
        raise ValueError("its kind of samples is not supported")
    planes = page.asarray(squeeze=False)[:, 0]  # separate planes × height × width × channels
    return np.concatenate(planes, axis=-1)


def _eight_bits(samples: np.ndarray, page: Any, name: str) -> np.ndarray:
    bits, stated = page.bitspersample, page.tags.valueof(_MAX_SAMPLE)
    if samples.dtype.kind == "i" and bits <= 16 and samples.min() < -(2**bits) / 20:
        return to_bytes(samples.astype(np.int32) + 2 ** (bits - 1), name, 2**bits - 1)
    if samples.dtype.kind == "f":
        return to_bytes(samples, name, white_of(samples, name))
    stated = stated[0] if isinstance(stated, tuple) else stated
    if stated in (255, 1023, 4095, 16383, 65535) and samples.max() <= stated:
        return to_bytes(samples, name, stated)
    return to_bytes(samples * 1, name, 2**bits - 1 if bits % 8 else white_of(samples, name))


def picture_of(page: Any, name: str) -> Image.Image:
    """With its profile and orientation where Pillow keeps them."""
    samples = _samples(page, name)
    count = _CHANNELS[page.photometric]
    colours = _eight_bits(samples[..., :count], page, name)
    colours = 255 - colours if page.photometric == _WHITE_IS_ZERO else colours
    mode = {1: "L", 3: "RGB", 4: "CMYK"}[count]
    if count < 4 and (extra := next(iter(page.extrasamples), 0)) in (_PREMULTIPLIED, _STRAIGHT):
        colours = np.dstack([colours, _eight_bits(samples[..., count], page, name)])
        mode += "a" if extra == _PREMULTIPLIED else "A"
    picture = Image.frombytes(mode, (page.imagewidth, page.imagelength), colours.tobytes()).convert(
        mode.upper()
    )
    picture.info["icc_profile"] = page.tags.valueof(_PROFILE)
    picture.getexif()[_ORIENTATION] = page.tags.valueof(_ORIENTATION, 1)
    return picture
