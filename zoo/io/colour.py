"""To sRGB, from an ICC profile or from the code points of ITU-T H.273 (`nclx`, `cICP`)."""

import io
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageCms

from zoo.errors import warn

_D65 = (0.3127, 0.3290)
_BT709, _UNSPECIFIED, _PQ, _HLG = 1, 2, 16, 18
_SMPTE_170 = ((0.630, 0.340), (0.310, 0.595), (0.155, 0.070), _D65)
_P3 = ((0.680, 0.320), (0.265, 0.690), (0.150, 0.060))
_PRIMARIES = {  # red, green, blue and white
    _BT709: ((0.640, 0.330), (0.300, 0.600), (0.150, 0.060), _D65),
    5: ((0.640, 0.330), (0.290, 0.600), (0.150, 0.060), _D65),
    6: _SMPTE_170,
    7: _SMPTE_170,
    9: ((0.708, 0.292), (0.170, 0.797), (0.131, 0.046), _D65),
    11: (*_P3, _D65),  # the cinema's white is shown as white
    12: (*_P3, _D65),
}
_WHITE_NITS = 203  # ITU-R BT.2408
_KNEE = 0.75  # of white: highlights are rolled off above it
_BAND = 1 << 20  # pixels at once


class CodePoints(NamedTuple):
    primaries: int
    transfer: int
    full_range: bool = True

    @property
    def is_hdr(self) -> bool:
        return self.transfer in (_PQ, _HLG)


def _from_srgb(v: np.ndarray) -> np.ndarray:
    return np.where(v <= 0.04045, v / 12.92, ((v + 0.055) / 1.055) ** 2.4)


def _from_pq(v: np.ndarray) -> np.ndarray:
    root = v ** (32 / 2523)
    ratio = (root - 107 / 128).clip(0) / (2413 / 128 - 2392 / 128 * root)
    return np.asarray(ratio ** (8192 / 1305) * 10000 / _WHITE_NITS)


def _from_hlg(v: np.ndarray) -> np.ndarray:
    return np.where(v <= 0.5, v**2 / 3, (np.exp((v - 0.55991073) / 0.17883277) + 0.28466892) / 12)


# Viewers show the video curves (1, 6, 14 and 15) as they show sRGB.
_TO_LINEAR: dict[int, Callable[[np.ndarray], np.ndarray]] = {
    **dict.fromkeys((1, _UNSPECIFIED, 6, 13, 14, 15), _from_srgb),
    4: lambda v: v**2.2,
    5: lambda v: v**2.8,
    8: lambda v: v,
    _PQ: _from_pq,
    _HLG: _from_hlg,
}


def _to_xyz(primaries: int) -> np.ndarray:
    columns = np.array([(x / y, 1, (1 - x - y) / y) for x, y in _PRIMARIES[primaries]]).T
    return np.asarray(columns[:, :3] * np.linalg.solve(columns[:, :3], columns[:, 3]))


def _rolled_off(light: np.ndarray, peak: float) -> np.ndarray:
    """Bend all from the knee to `peak` into what is left below white, keeping hues."""
    brightest = light.max(-1, keepdims=True).clip(_KNEE)
    over, most = (brightest - _KNEE) / (1 - _KNEE), (peak - _KNEE) / (1 - _KNEE)
    bent = _KNEE + (1 - _KNEE) * over / (1 + over * (1 - 1 / most))
    return np.asarray(light * (bent / brightest))


def from_code_points(picture: Image.Image, points: CodePoints, name: str) -> Image.Image:
    picture = picture.convert("RGB")
    primaries = _BT709 if points.primaries == _UNSPECIFIED else points.primaries
    curve = _TO_LINEAR.get(points.transfer)
    if curve is None or primaries not in _PRIMARIES:
        message = f"{name} has an unknown colour space {points[:2]}; it is taken as sRGB."
        warn(message)
        return picture
    if (primaries, curve, points.full_range) == (_BT709, _from_srgb, True):
        return picture
    levels = np.arange(256) / 255 if points.full_range else (np.arange(256) - 16) / 219
    table, to_xyz = curve(levels.clip(0, 1)).astype(np.float32), _to_xyz(primaries)
    to_srgb = np.linalg.solve(_to_xyz(_BT709), to_xyz).T.astype(np.float32)

    def light_of(samples: np.ndarray) -> np.ndarray:
        light = table[samples]
        if points.transfer == _HLG:  # as a display of 1,000 cd/m² shows it (BT.2100)
            light *= (light @ to_xyz[1])[:, None] ** 0.2 * (1000 / _WHITE_NITS)
        return np.asarray(light @ to_srgb).clip(0)

    samples = np.array(picture).reshape(-1, 3)
    peak = float(np.quantile(light_of(samples[:: 1 + len(samples) // _BAND]).max(-1), 0.999))
    for band in np.split(samples, range(_BAND, len(samples), _BAND)):
        light = light_of(band)
        light = (_rolled_off(light, peak) if points.is_hdr and peak > 1 else light).clip(0, 1)
        coded = np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
        band[:] = np.rint(255 * coded)
    return Image.fromarray(samples.reshape(picture.height, picture.width, 3))


def from_profile(picture: Image.Image, profile: bytes, name: str) -> Image.Image:
    try:
        source = picture if picture.mode in ("L", "CMYK", "LAB") else picture.convert("RGB")
        own, srgb = ImageCms.ImageCmsProfile(io.BytesIO(profile)), ImageCms.createProfile("sRGB")
        return ImageCms.profileToProfile(source, own, srgb, outputMode="RGB") or source
    except (OSError, TypeError, ValueError, ImageCms.PyCMSError):
        message = f"{name} has an unusable colour profile; it is taken as sRGB."
        warn(message)
        return picture.convert("RGB")
