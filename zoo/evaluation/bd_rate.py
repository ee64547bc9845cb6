"""Bjøntegaard's delta rate: how many more bits a codec needs for the same quality."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from zoo.errors import ZooError

Curve = Sequence[tuple[float, float]]  # (bpp, quality)


class BdRate(NamedTuple):
    percent: float
    overlap: float  # the share of the tested curve's quality range that it was taken over


def _log_rate(curve: Curve) -> PchipInterpolator:
    if len(curve) < 2:
        raise ZooError("a curve has fewer than two points")
    rates, qualities = np.array(sorted(curve)).T
    steps = np.diff(qualities)
    if not ((steps > 0).all() or (steps < 0).all()):
        raise ZooError("a curve's quality does not move one way with its rate")
    order = np.argsort(qualities)
    return PchipInterpolator(qualities[order], np.log(rates[order]))


def bd_rate(anchor: Curve, test: Curve) -> BdRate:
    """Over the qualities that both reach, by piecewise cubics. Nothing is extrapolated."""
    first, second = _log_rate(sorted(set(anchor))), _log_rate(sorted(set(test)))
    low, high = max(first.x[0], second.x[0]), min(first.x[-1], second.x[-1])
    if low >= high:
        raise ZooError("the curves do not overlap")
    gap = (second.integrate(low, high) - first.integrate(low, high)) / (high - low)
    return BdRate(100 * float(np.expm1(gap)), float((high - low) / (second.x[-1] - second.x[0])))
