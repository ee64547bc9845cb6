"""Runs a network over overlapping tiles, so that memory stays bounded and no seam shows."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from torch import Tensor

OVERLAP = 128  # pixels; every method's cell divides it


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

    def crop(self, tensor: "Tensor") -> "Tensor":
        """The same place in a map of any resolution. Other tensors describe the whole picture."""
        if tensor.ndim != 4:
            return tensor
        scale = self.height // tensor.shape[2]
        rows, columns = (
            slice(r.start // scale, r.stop // scale) for r in (self.rows, self.columns)
        )
        return tensor[..., rows, columns]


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


def blend(canvas: "Tensor | None", window: Window, part: "Tensor") -> "Tensor":
    """Add a tile's map, which may be at a lower resolution than the picture, to the others'."""
    if window.size == (window.height, window.width):
        return part
    if canvas is None:
        scale = len(window.rows) // part.shape[2]
        canvas = part.new_zeros(*part.shape[:2], window.height // scale, window.width // scale)
    down = part.new_tensor(_fade(window.rows, window.height, part.shape[2]))
    across = part.new_tensor(_fade(window.columns, window.width, part.shape[3]))
    window.crop(canvas).addcmul_(part, down[:, None] * across)
    return canvas


def tiled(function: Callable[[Window], "Tensor"], height: int, width: int, tile: int) -> "Tensor":
    canvas = None
    for window in windows(height, width, tile):
        canvas = blend(canvas, window, function(window))
    assert canvas is not None
    return canvas
