"""AV1 at a given size in bytes, on the most favourable terms: downscaled, with no container."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from PIL import Image

from zoo.components.anchors import anchor_named
from zoo.components.budget import last_that_holds

HEADER_BYTES = 6  # what a minimal container would add, in place of AVIF's 275
_DOWNSCALES = (1, 1.5, 2, 3, 4, 6, 8, 12)


@dataclass
class Av1Result:
    picture: Image.Image
    size: int


def _at_scale(original: Image.Image, factor: float, budget: int) -> Av1Result:
    """The highest quality within the budget, or else the lowest quality."""
    width, height = (max(1, round(side / factor)) for side in original.size)
    av1, small = anchor_named("av1"), original.resize((width, height), Image.Resampling.LANCZOS)

    @cache
    def payload(quality: int) -> bytes:
        return av1.encode(small, quality)

    def fits(quality: int) -> bool:
        return len(payload(quality)) + HEADER_BYTES <= budget

    best = payload(last_that_holds(len(av1.qualities), fits) if fits(0) else 0)
    restored = av1.decode(best, small.size, None).resize(original.size, Image.Resampling.LANCZOS)
    return Av1Result(restored, len(best) + HEADER_BYTES)


def av1_within(original: Image.Image, budget: int) -> Av1Result:
    """The best PSNR over eight downscales; the smallest file, if none fits."""
    reference = np.asarray(original, np.float32)

    def rank(result: Av1Result) -> tuple[int, float]:
        error = np.square(np.asarray(result.picture, np.float32) - reference).mean()
        return max(result.size, budget), float(error)

    return min((_at_scale(original, factor, budget) for factor in _DOWNSCALES), key=rank)
