"""Seeded Gaussian noise that does not depend on the device or on a library's version."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from zoo.errors import check_number

_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)


def splitmix64(seed: int, start: int, count: int) -> np.ndarray:
    """Outputs start to start + count - 1 of SplitMix64 (Steele, Lea and Flood, 2014)."""
    x = np.arange(start + 1, start + count + 1, dtype=np.uint64) * _GOLDEN_RATIO + np.uint64(seed)
    x = (x ^ x >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ x >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return x ^ x >> np.uint64(31)


class NoiseStream:
    def __init__(self, seed: int, start: int = 0) -> None:
        self._seed, self._drawn = seed % (1 << 64), start

    def normal(self, shape: Sequence[int]) -> np.ndarray:
        """Box-Muller on the two halves of each 64-bit output."""
        bits = splitmix64(self._seed, self._drawn, math.prod(shape))
        self._drawn += len(bits)
        high, low = ((half + 0.5) / 2**32 for half in np.divmod(bits, np.uint64(2**32)))
        return np.asarray(np.sqrt(-2 * np.log(high)) * np.cos(2 * np.pi * low)).reshape(shape)


def check_seed(seed: Any) -> None:
    check_number("seed", seed, -(2**63), 2**64, whole=True)
