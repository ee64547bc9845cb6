"""Parts an image file's metadata from its pixels, where Pillow refuses both or skips the first."""

import io
import re
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from zoo.io.colour import CodePoints

_PNG, _JPEG = b"\x89PNG\r\n\x1a\n", b"\xff\xd8"
_PNG_PIXELS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND")
_LONGEST_PROFILE = 1 << 25
_Parted = tuple[bytes, dict[Any, Any]]  # the bare file, and Pillow's `info` for what it held


def _png_chunks(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Each one's kind, and all of it."""
    start = len(_PNG)
    while start < len(data):
        stop = start + 12 + int.from_bytes(data[start : start + 4])
        yield data[start + 4 : start + 8], data[start:stop]
        start = stop


def _is_intact(chunk: bytes) -> bool:
    return zlib.crc32(chunk[4:-4]) == int.from_bytes(chunk[-4:])


def _bare_png(data: bytes) -> _Parted:
    kept, info = [_PNG], dict[str, Any]()
    for kind, chunk in _png_chunks(data):
        if kind in _PNG_PIXELS:
            kept.append(chunk)
        elif kind == b"eXIf" and _is_intact(chunk):
            info["exif"] = chunk[8:-4]
        elif kind == b"iCCP":
            info["icc_profile"] = b"unusable"
            with suppress(zlib.error):
                packed = chunk[8:-4].partition(b"\0")[2][1:]
                info["icc_profile"] = zlib.decompressobj().decompress(packed, _LONGEST_PROFILE)
    return b"".join(kept), info


def _bare_jpeg(data: bytes) -> _Parted:
    kept, info, profile, start = [_JPEG], dict[str, Any](), [], len(_JPEG)
    while data[start : start + 1] == b"\xff" and data[start + 1 : start + 2] not in b"\xda":
        marker, stop = data[start + 1], start + 2 + int.from_bytes(data[start + 2 : start + 4])
        body = data[start + 4 : stop]
        is_metadata = 0xE0 <= marker <= 0xEF or marker == 0xFE
        if not is_metadata or (body.startswith(b"Adobe") and len(body) >= 12):  # says RGB or YCC
            kept.append(data[start:stop])
        elif body.startswith(b"Exif\0\0"):
            info.setdefault("exif", body)
        elif body.startswith(b"ICC_PROFILE\0"):
            profile.append(body)
        start = stop
    if profile:
        info["icc_profile"] = b"".join(part[14:] for part in sorted(profile)) or b"unusable"
    return b"".join(kept) + data[start:], info


def _bare_heif(data: bytes) -> _Parted:
    """Items of a kind that no reader knows are passed over. Rotation and colour are no items."""
    return re.sub(rb"(?s)(infe[\2\3]\0\0.{5,7}?)(Exif|mime)", rb"\1skip", data), {}


def _bare_webp(data: bytes) -> _Parted:
    kept, info, start = [], dict[str, Any](), 12
    while start < len(data):
        kind, size = data[start : start + 4], int.from_bytes(data[start + 4 : start + 8], "little")
        stop = start + 8 + size + size % 2
        if kind in (b"VP8X", b"VP8 ", b"VP8L", b"ALPH", b"ANIM", b"ANMF"):
            kept.append(data[start:stop])
        elif key := {b"EXIF": "exif", b"ICCP": "icc_profile"}.get(kind):
            info[key] = data[start + 8 : start + 8 + size]
        start = stop
    body = b"WEBP" + b"".join(kept)
    return b"RIFF" + len(body).to_bytes(4, "little") + body, info


def without_metadata(data: bytes) -> _Parted | None:
    """None for a format in which Pillow's reading of pixels does not depend on it."""
    if data.startswith(_PNG):
        return _bare_png(data)
    if data.startswith(_JPEG):
        return _bare_jpeg(data)
    if data[8:12] == b"WEBP":
        return _bare_webp(data)
    return _bare_heif(data) if data[4:8] == b"ftyp" else None


def from_nclx(nclx: Any) -> CodePoints | None:
    """Its range is that of the YCbCr samples, which the decoder has dealt with."""
    return CodePoints(nclx["color_primaries"], nclx["transfer_characteristics"]) if nclx else None


def code_points(data: bytes) -> CodePoints | None:
    if data.startswith(_PNG):
        for kind, chunk in _png_chunks(data):
            if kind == b"cICP" and len(chunk) == 16 and _is_intact(chunk):
                return CodePoints(chunk[8], chunk[9], bool(chunk[11]))
            if kind == b"IDAT":
                break
    elif data[4:8] == b"ftyp":
        from pillow_heif import open_heif  # it reads AVIF's boxes too, though not its pixels

        with suppress(Exception):
            return from_nclx(open_heif(io.BytesIO(_bare_heif(data)[0])).info.get("nclx_profile"))
    return None
