"""How a picture is brought to a size that the networks take: padded, or else stretched."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from PIL import Image

from zoo.bitstream.range_coding import Reader, Writer
from zoo.framing.colour import Colour
from zoo.io.limits import check_size

_MOST_ENLARGED = 2
_MOST_DISTORTED = 1.3


def padded_size(size: tuple[int, int], multiple: int, least: int = 0) -> tuple[int, int]:
    width, height = (max(least, side + -side % multiple) for side in size)
    return width, height


@dataclass(frozen=True)
class Frame:
    size: tuple[int, int]  # the original's width and height
    cell: int  # the coded picture's sides are multiples of this
    grid: tuple[int, int] | None = None  # columns and rows of cells to stretch the picture over
    sends_colour: bool = False  # whether the model's files hold `colour`
    colour: Colour | None = None

    def seeing(self, picture: Image.Image) -> Self:
        """With what a file says of this RGB picture's colours."""
        return replace(self, colour=Colour.of(picture)) if self.sends_colour else self

    @property
    def _padded_grid(self) -> tuple[int, int]:
        width, height = padded_size(self.size, self.cell)
        return width // self.cell, height // self.cell

    @property
    def width(self) -> int:
        return (self.grid or self._padded_grid)[0] * self.cell

    @property
    def height(self) -> int:
        return (self.grid or self._padded_grid)[1] * self.cell

    @property
    def area(self) -> int:
        return self.width * self.height

    @property
    def content(self) -> tuple[int, int]:
        """The part of the coded picture that is not padding."""
        return (self.width, self.height) if self.grid else self.size

    def pad(self, picture: Image.Image, with_black: bool = False) -> Image.Image:
        """From a picture of any size to one of the coded size."""
        check_size(*self.content, "The picture", self.area)
        picture = picture.resize(self.content, Image.Resampling.LANCZOS)
        if self.content == (self.width, self.height):
            return picture
        margins = ((0, self.height - picture.height), (0, self.width - picture.width), (0, 0))
        pixels = np.asarray(picture)
        return Image.fromarray(np.pad(pixels, margins, "constant" if with_black else "edge"))

    def crop(self, picture: Image.Image) -> Image.Image:
        if picture.size == self.content:
            return picture
        # Pillow's own crop refuses pictures that our limit allows.
        return Image.fromarray(np.asarray(picture)[: self.content[1], : self.content[0]])

    def restore(self, picture: Image.Image) -> Image.Image:
        picture = self.crop(picture)
        if self.colour:
            picture = self.colour.restore(picture)
        return picture.resize(self.size, Image.Resampling.LANCZOS)

    def within(self, side: int) -> Self:
        """This frame, or the largest of its shape that is no longer than `side`."""
        if max(self.width, self.height) <= side:
            return self
        return [frame for frame in self.stretched() if max(frame.width, frame.height) <= side][-1]

    def stretched(self) -> list[Self]:
        """Frames of about the picture's shape, by rising area."""
        (width, height), most = self.size, [_MOST_ENLARGED * n for n in self._padded_grid]
        along, across = (0, 1) if width >= height else (1, 0)
        grids = []
        for count in range(1, most[along] + 1):
            ideal = count * self.size[across] / self.size[along]
            nearest = max(1, round(ideal))
            for other in range(max(1, nearest - 1), min(nearest + 1, most[across]) + 1):
                distortion = max(other / ideal, ideal / other)
                if other == nearest or distortion <= _MOST_DISTORTED:
                    grid = (count, other) if width >= height else (other, count)
                    grids.append((count * other, distortion, grid))
        least_distorted = {area: grid for area, _, grid in sorted(grids, reverse=True)}
        return [replace(self, grid=grid) for _, grid in sorted(least_distorted.items())]

    def write(self, writer: Writer) -> None:
        writer.rare_flag(self.grid is not None)
        for count, padded in zip(self.grid or (), self._padded_grid, strict=False):
            writer.number(count - 1, _MOST_ENLARGED * padded)
        if self.colour:
            self.colour.write(writer)

    def read(self, reader: Reader) -> Self:
        frame = self
        if reader.rare_flag():
            columns, rows = (1 + reader.number(_MOST_ENLARGED * n) for n in self._padded_grid)
            frame = replace(self, grid=(columns, rows))
        check_size(*frame.content, "The file's picture", frame.area)
        return replace(frame, colour=Colour.read(reader)) if self.sends_colour else frame
