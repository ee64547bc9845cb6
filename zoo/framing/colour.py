"""What a file says of its photo's colour as a whole: its mean, and whether it is grey or blank.

A small file cannot afford a faint tint cell by cell, and so loses it everywhere: purple fog comes
back teal. Under two bytes prevent that. Four more keep blotches off a blank picture.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Self

import numpy as np
from PIL import Image, ImageChops, ImageStat

from zoo.bitstream.range_coding import Distribution, Reader, Writer, weighted

GREY = 2  # the most levels that a grey photo's channels differ by
BLANK = 15  # the most levels that a channel of a blank picture spans
_BAND_SIZES = (256, 256, 256, BLANK + 1)
_MEAN_OF_CHANNELS = (1 / 3, 1 / 3, 1 / 3, 0)


@dataclass(frozen=True)
class _Axis:
    mix: tuple[float, float, float]  # of red, green and blue
    step: int  # in levels
    counts: range  # of steps
    usual: int  # the commonest count in photos
    spread: int

    @cached_property
    def distribution(self) -> Distribution:
        return weighted((1 << 20) // (self.spread**2 + (np.array(self.counts) - self.usual) ** 2))


# At right angles to each other, so that each can be corrected alone.
_AXES = (
    _Axis((1 / 3, 1 / 3, 1 / 3), 8, range(33), 14, 3),
    _Axis((1, 0, -1), 4, range(-64, 65), 4, 4),
    _Axis((-0.5, 1, -0.5), 2, range(-128, 129), 1, 2),
)


@dataclass(frozen=True)
class Colour:
    counts: tuple[int, ...]  # of steps along each axis; a grey photo has only the first
    band: tuple[int, ...] | None = None  # if blank: each channel's lowest level, then their span

    @classmethod
    def of(cls, picture: Image.Image) -> Self:
        """For an RGB picture."""
        gaps = (ImageChops.difference(*two) for two in combinations(picture.split(), 2))
        is_grey = not any(any(gap.histogram()[GREY + 1 :]) for gap in gaps)
        mean = ImageStat.Stat(picture).mean
        counts = tuple(round(np.dot(axis.mix, mean) / axis.step) for axis in _axes(is_grey))
        lows, highs = np.array(picture.getextrema()).T
        if is_grey and (highs - lows).min() <= BLANK + 2 * GREY:  # or greying cannot make it blank
            lows, highs = np.array(_greyed(picture).getextrema()).T
        span = int((highs - lows).max())
        return cls(counts, (*lows.tolist(), span) if span <= BLANK else None)

    @property
    def is_grey(self) -> bool:
        return len(self.counts) == 1

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and the highest level of each channel."""
        *lows, span = self.band or (0, 0, 0, 255)
        return np.array(lows), np.minimum(np.array(lows) + span, 255)

    def shift(self, picture: Image.Image) -> np.ndarray:
        """The levels to add to each channel for a mean that rounds to these counts.

        It is the least that will do, so a picture that is right already is left alone.
        """
        mean, shift = ImageStat.Stat(picture).mean, np.zeros(3)
        for axis, count in zip(_AXES, self.counts, strict=False):
            mix, half = np.array(axis.mix), axis.step / 2
            gap = count * axis.step - mix @ mean
            shift += (gap - np.clip(gap, -half, half)) * mix / (mix @ mix)
        return np.rint(shift).astype(int)

    def restore(self, picture: Image.Image) -> Image.Image:
        if self.is_grey:
            picture = _greyed(picture)
        if not ((shift := self.shift(picture)).any() or self.band):
            return picture
        return picture.point(
            (shift + np.arange(256)[:, None]).clip(*self.bounds).T.ravel().tolist()
        )

    def write(self, writer: Writer) -> None:
        writer.rare_flag(self.is_grey)
        for axis, count in zip(_AXES, self.counts, strict=False):
            writer.symbols(np.array([axis.counts.index(count)]), axis.distribution)
        writer.rare_flag(self.band is not None)
        for value, size in zip(self.band or (), _BAND_SIZES, strict=False):
            writer.number(value, size)

    @classmethod
    def read(cls, reader: Reader) -> Self:
        axes = _axes(is_grey=reader.rare_flag())
        counts = tuple(one.counts[reader.symbols(1, one.distribution)[0]] for one in axes)
        return cls(counts, tuple(map(reader.number, _BAND_SIZES)) if reader.rare_flag() else None)

    @property
    def bits(self) -> int:
        """To the byte."""
        self.write(writer := Writer())
        return 8 * len(writer.finish())


def _greyed(picture: Image.Image) -> Image.Image:
    return picture.convert("L", _MEAN_OF_CHANNELS).convert("RGB")


def _axes(is_grey: bool) -> tuple[_Axis, ...]:
    return _AXES[:1] if is_grey else _AXES
