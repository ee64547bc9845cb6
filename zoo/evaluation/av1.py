"""AV1 at a given size in bytes, on the most favourable terms: downscaled, with no container."""

import io
from dataclasses import dataclass

import numpy as np
from PIL import Image, features

from zoo.errors import ZooError

HEADER_BYTES = 6  # what a minimal container would add, in place of AVIF's 275
_DOWNSCALES = (1, 1.5, 2, 3, 4, 6, 8, 12)


@dataclass
class Av1Result:
    picture: Image.Image
    size: int


def _encode(picture: Image.Image, quality: int) -> bytes:
    file = io.BytesIO()
    picture.save(file, "AVIF", quality=quality, speed=4, advanced={"tune": "psnr"})
    return file.getvalue()


def _charged_size(avif: bytes) -> int:
    """The contents of the `mdat` box, plus a minimal header."""
    start = 0
    while avif[start + 4 : start + 8] != b"mdat":
        start += int.from_bytes(avif[start : start + 4], "big")
    return len(avif) - start - 8 + HEADER_BYTES


def _best_fit(picture: Image.Image, budget: int) -> bytes:
    """The highest quality within the budget, or else the lowest quality."""
    best, low, high = _encode(picture, 0), 0, 101
    while high - low > 1 and _charged_size(best) <= budget:
        middle = (low + high) // 2
        avif = _encode(picture, middle)
        if _charged_size(avif) <= budget:
            best, low = avif, middle
        else:
            high = middle
    return best


def av1_within(original: Image.Image, budget: int) -> Av1Result:
    """The best PSNR over eight downscales; the smallest file, if none fits."""
    if not features.check("avif"):
        raise ZooError("This Pillow was built without AVIF. Install its wheel from PyPI.")
    results = []
    for factor in _DOWNSCALES:
        width, height = (max(1, round(side / factor)) for side in original.size)
        avif = _best_fit(original.resize((width, height), Image.Resampling.LANCZOS), budget)
        decoded = Image.open(io.BytesIO(avif)).convert("RGB")
        restored = decoded.resize(original.size, Image.Resampling.LANCZOS)
        results.append(Av1Result(restored, _charged_size(avif)))
    reference = np.asarray(original, np.float32)

    def rank(result: Av1Result) -> tuple[int, float]:
        error = np.square(np.asarray(result.picture, np.float32) - reference).mean()
        return max(result.size, budget), float(error)

    return min(results, key=rank)
