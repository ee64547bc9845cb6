"""Smooth functions as integer tables, which give the same result on every machine.

Arguments count in units of 2⁻¹⁶ and results in units of 2⁻³². No tabulated value lies near
a rounding boundary (a test checks it), so any sound maths library builds the same tables.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from zoo.errors import ZooError

FRACTION_BITS = 16
ONE = 1 << FRACTION_BITS
ACTIVATION_LIMIT = 1 << 12
_GAIN_LIMIT = (1 << 53) // (ONE * ONE * ACTIVATION_LIMIT)
_CERTAIN = 1 << 32
_STEP_BITS = 9  # entries are 2⁻⁷ apart


class Decay:
    """A function that falls to nothing between 0 and `reach`, linearly interpolated."""

    def __init__(self, function: Callable[[float], float], reach: int) -> None:
        self.function, self.reach = function, reach

    def unrounded(self) -> np.ndarray:
        per_unit = ONE >> _STEP_BITS
        points = range(self.reach * per_unit + 2)
        return np.array([self.function(point / per_unit) for point in points]) * _CERTAIN

    @cached_property
    def _entries(self) -> np.ndarray:
        return np.asarray(np.rint(self.unrounded()), np.int64)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        index, offset = np.divmod(np.minimum(np.abs(x), self.reach * ONE), 1 << _STEP_BITS)
        left, right = self._entries[index], self._entries[index + 1]
        return np.asarray(left + ((right - left) * offset >> _STEP_BITS))


NORMAL_TAIL = Decay(lambda x: math.erfc(x / math.sqrt(2)) / 2, reach=8)
LOGISTIC_TAIL = Decay(lambda x: 1 / (1 + math.exp(x)), reach=24)
FALLING_EXPONENTIAL = Decay(lambda x: math.exp(-x), reach=12)
SOFTPLUS_TAIL = Decay(lambda x: math.log1p(math.exp(-x)), reach=24)


def _distribution(tail: Decay, x: np.ndarray) -> np.ndarray:
    beyond = tail(x)
    return np.where(x < 0, beyond, _CERTAIN - beyond)


def normal_cdf(x: np.ndarray) -> np.ndarray:
    return _distribution(NORMAL_TAIL, x)


def sigmoid(x: np.ndarray) -> np.ndarray:
    return _distribution(LOGISTIC_TAIL, x)


def tanh(x: np.ndarray) -> np.ndarray:
    return 2 * sigmoid(2 * x) - _CERTAIN


def softplus(x: np.ndarray) -> np.ndarray:
    return np.asarray(np.maximum(x, 0) * ONE + SOFTPLUS_TAIL(x))


def rescale(x: np.ndarray, bits: int = FRACTION_BITS) -> np.ndarray:
    """Divide by 2^bits, rounding halves up."""
    return (x + (1 << bits - 1)) >> bits


def check_gain(gain: float, limit: float = _GAIN_LIMIT) -> None:
    """A layer that amplifies by less than the limit has sums that float64 holds exactly."""
    if not gain < limit:
        raise ZooError(
            "The entropy model's weights are too large for exact arithmetic, or not numbers. "
            "Training probably diverged: lower the learning rate."
        )
