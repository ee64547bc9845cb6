"""Frequency tables for rounded zero-mean Gaussians."""

from functools import cache

import numpy as np

from zoo.bitstream.lookups import ONE, normal_cdf
from zoo.bitstream.range_coding import Table

MIN_SCALE, MAX_SCALE, LEVELS = 0.11, 256.0, 256


def unrounded_ladder() -> np.ndarray:
    """Scales at even places; at odd ones, the boundaries between them."""
    return np.geomspace(MIN_SCALE, MAX_SCALE, 2 * LEVELS - 1) * ONE


_LADDER = np.rint(unrounded_ladder()).astype(np.int64)


def scale_levels(scales: np.ndarray) -> np.ndarray:
    """The nearest tabulated scale to each fixed-point one."""
    return np.searchsorted(_LADDER[1::2], scales, side="right")


@cache
def gaussian_table(level: int) -> Table:
    scale = int(_LADDER[2 * level])
    radius = 16 + 6 * scale // ONE
    doubled_edges = np.arange(-2 * radius - 1, 2 * radius + 2, 2, dtype=np.int64)
    return Table(normal_cdf(doubled_edges * (ONE * ONE // 2) // scale))
