"""Runs a network over overlapping tiles, so that memory stays bounded and no seam shows."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any, TypeVar

import numpy as np

OVERLAP = 128  # pixels; every method's cell divides it
_Map = TypeVar("_Map", bound=Any)  # a tensor or a NumPy array


@dataclass(frozen=True)
class Window:
    """A tile, in the pixels of a picture of `height` × `width`."""

    rows: range
    columns: range
    height: int
    width: int

    @property
    def size(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    def crop(self, tensor: _Map) -> _Map:
        """The same place in a map of any resolution. Other tensors describe the whole picture."""
        if tensor.ndim != 4:
            return tensor
        scale = self.height // tensor.shape[2]
        rows, columns = (
            slice(r.start // scale, r.stop // scale) for r in (self.rows, self.columns)
        )
        return tensor[..., rows, columns]

    def shares(self, rows: int, columns: int) -> np.ndarray:
        """This tile's part in each place of its map. Those of all tiles sum to one."""
        down, across = _fade(self.rows, self.height, rows), _fade(self.columns, self.width, columns)
        return down[:, None] * across


def _spans(length: int, tile: int) -> list[range]:
    """As few as possible, of about equal length, each starting on a multiple of the overlap."""
    cells = -(-length // OVERLAP) - 1
    count = max(1, -(-cells // (tile // OVERLAP - 1)))
    starts = [cells * index // count * OVERLAP for index in range(count)]
    stops = [start + OVERLAP for start in starts[1:]] + [length]
    return list(map(range, starts, stops))


def _fade(span: range, length: int, size: int) -> np.ndarray:
    """Weights that sum to one with a neighbour's, and are zero next to a tile's own edge."""
    places = (np.arange(size, dtype=np.float32) + 0.5) * (len(span) / size)
    rise = ((places / OVERLAP - 0.125) / 0.75).clip(0, 1)
    weights = rise if span.start > 0 else np.ones_like(rise)
    return weights * rise[::-1] if span.stop < length else weights


def windows(height: int, width: int, tile: int) -> list[Window]:
    grid = product(_spans(height, tile), _spans(width, tile))
    return [Window(rows, columns, height, width) for rows, columns in grid]


def blend(canvas: _Map | None, window: Window, part: _Map) -> _Map:
    """Add a tile's map, which may be at a lower resolution than the picture, to the others'."""
    if window.size == (window.height, window.width):
        return part
    zeros: Any = partial(np.zeros, dtype=part.dtype) if _is_array(part) else part.new_zeros
    as_map: Any = np.asarray if _is_array(part) else part.new_tensor
    if canvas is None:
        scale = len(window.rows) // part.shape[2]
        canvas = zeros((*part.shape[:2], window.height // scale, window.width // scale))
    place: Any = window.crop(canvas)
    place += part * as_map(window.shares(*part.shape[2:]))
    return canvas


def _is_array(part: Any) -> bool:
    return isinstance(part, np.ndarray)


def tiled(function: Callable[[Window], _Map], height: int, width: int, tile: int) -> _Map:
    canvas = None
    for window in windows(height, width, tile):
        canvas = blend(canvas, window, function(window))
    assert canvas is not None
    return canvas
