"""How finely each cell of a picture is coded: one level, which falls outside a region."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from zoo.bitstream.pyramid import TOP_LEVEL
from zoo.bitstream.range_coding import Reader, Writer
from zoo.framing.frame import Frame

CONTRAST = 96  # levels between a region and the rest
Box = tuple[int, int, int, int]  # left, top, right, bottom


def cells_under(box: Box, frame: Frame, stride: int) -> Box:
    """From the original's pixels to the cells that they touch."""
    across, down = (
        own / side / stride for own, side in zip(frame.content, frame.size, strict=True)
    )
    left, top, right, bottom = box
    columns, rows = frame.width // stride, frame.height // stride
    return (
        math.floor(left * across),
        math.floor(top * down),
        min(math.ceil(right * across), columns),
        min(math.ceil(bottom * down), rows),
    )


def level_count(has_region: bool) -> int:
    """With a region, the last ones raise only the rest."""
    return TOP_LEVEL + 1 + CONTRAST * has_region


@dataclass(frozen=True)
class Levels:
    rows: int
    columns: int
    level: int
    region: Box | None = None  # in cells

    def of_cells(self) -> np.ndarray:
        levels = np.full((self.rows, self.columns), self.level)
        if self.region:
            left, top, right, bottom = self.region
            levels -= CONTRAST
            levels[top:bottom, left:right] = self.level
        return levels.clip(0, TOP_LEVEL)

    def write(self, writer: Writer) -> None:
        writer.rare_flag(self.region is not None)
        writer.number(self.level, level_count(self.region is not None))
        if self.region:
            for start, stop, size in zip(
                self.region[:2], self.region[2:], (self.columns, self.rows), strict=True
            ):
                writer.number(start, size)
                writer.number(stop - start - 1, size - start)

    @classmethod
    def read(cls, reader: Reader, rows: int, columns: int) -> Self:
        has_region = reader.rare_flag()
        level = reader.number(level_count(has_region))
        if not has_region:
            return cls(rows, columns, level)

        def span(size: int) -> tuple[int, int]:
            start = reader.number(size)
            return start, start + 1 + reader.number(size - start)

        (left, right), (top, bottom) = span(columns), span(rows)
        return cls(rows, columns, level, (left, top, right, bottom))
