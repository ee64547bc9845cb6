"""A picture downscaled and coded by an anchor (ASSR-EIC, section III-B)."""

import math
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple, Self

import numpy as np
import torch
from PIL import Image
from torch import Tensor

from zoo.bitstream.container import bits_per_pixel
from zoo.bitstream.range_coding import Reader, Writer, invalid_payload
from zoo.components.anchors import ANCHORS, Anchor, anchor_named
from zoo.errors import check_choice, check_number
from zoo.framing.pixels import to_picture, to_tensor
from zoo.io.images import read_image
from zoo.io.resources import sample_photo

FILTERS = {"bicubic": Image.Resampling.BICUBIC, "lanczos": Image.Resampling.LANCZOS}
_ANCHOR_PLACES = 32
_LEVELS, _PER_OCTAVE, _LOWEST_OCTAVE = 64, 6, -8  # of the calibrated rate, in bits per pixel


@cache
def rate_level(anchor: Anchor, quality: int) -> int:
    """χ_QP: a quality setting as the rate that it gives on one fixed photo, for any codec."""
    photo = read_image(sample_photo()).reduce(2)
    bpp = bits_per_pixel(len(anchor.encode(photo, quality)), *photo.size)
    return min(max(round((math.log2(bpp) - _LOWEST_OCTAVE) * _PER_OCTAVE), 0), _LEVELS - 1)


def _reduced(size: tuple[int, int], longer: int) -> tuple[int, int]:
    width, height = (max(1, (2 * side * longer + max(size)) // (2 * max(size))) for side in size)
    return width, height


class Rescaled(NamedTuple):
    size: tuple[int, int]  # before downscaling
    longer: int  # the longer side after it
    anchor: Anchor
    quality: int | None  # a file keeps it only for a learned anchor
    level: int
    payload: bytes

    @classmethod
    def encode(
        cls, picture: Image.Image, anchor: Anchor, quality: int, scale: float, resample: str
    ) -> Self:
        longer = max(1, round(max(picture.size) / scale))
        small = picture.resize(_reduced(picture.size, longer), FILTERS[resample])
        payload = anchor.encode(small, quality)
        return cls(picture.size, longer, anchor, quality, rate_level(anchor, quality), payload)

    def small(self) -> Image.Image:
        return self.anchor.decode(self.payload, _reduced(self.size, self.longer), self.quality)

    def decode(self, resample: str) -> Image.Image:
        """x_g, back at the original size."""
        return self.small().resize(self.size, FILTERS[resample])

    @property
    def encoding(self) -> Tensor:
        """χ_CT, χ_QP and s, each spread over a few units."""
        octaves = math.log2(max(self.size) / self.longer)
        return torch.tensor([4.0 * self.anchor.learned, self.level / _PER_OCTAVE, 3 * octaves])

    def write(self, writer: Writer) -> None:
        index = ANCHORS.index(self.anchor.name)
        writer.rare_flag(index > 0)
        writer.number(index, _ANCHOR_PLACES if index else 1)
        if self.anchor.learned:
            writer.number(
                self.anchor.qualities.index(self.quality or 0), len(self.anchor.qualities)
            )
        writer.number(self.level, _LEVELS)
        writer.number(self.longer - 1, max(self.size))
        writer.blob(self.payload)

    @classmethod
    def read(cls, reader: Reader, size: tuple[int, int]) -> Self:
        index = reader.number(_ANCHOR_PLACES if reader.rare_flag() else 1)
        if index >= len(ANCHORS):
            raise invalid_payload("it names an anchor that this release of zoo does not have")
        anchor = anchor_named(ANCHORS[index])
        quality = anchor.qualities[reader.number(len(anchor.qualities))] if anchor.learned else None
        level, longer = reader.number(_LEVELS), reader.number(max(size)) + 1
        return cls(size, longer, anchor, quality, level, reader.blob())


@dataclass
class PairsConfig:
    """How training photos are degraded."""

    scales: tuple[float, float] = (1.0, 2.0)
    log_uniform: bool = False
    skew: float = 1.0  # above 1, the qualities with fewer bytes are drawn more often
    # Each one's name, and the two ends of its qualities; null drops one that a base recipe has.
    anchors: dict[str, list[int] | None] = field(default_factory=dict)

    @property
    def ranges(self) -> list[tuple[str, list[int]]]:
        given = [(name, ends) for name, ends in self.anchors.items() if ends is not None]
        return given or [("av1", [0, 50])]

    def downloads(self) -> list[str]:
        return [name for name, _ in self.ranges if anchor_named(name).learned]


@dataclass
class RandomDegradation:
    config: PairsConfig
    resample: str

    def __post_init__(self) -> None:
        check_choice("resample", self.resample, FILTERS)
        check_number("pairs.scales", min(self.config.scales), 1)
        check_number("pairs.skew", self.config.skew, 1)
        for name, ends in self.config.ranges:
            check_number(f"The length of pairs.anchors.{name}", len(ends), 2, 2)
            for quality in ends:
                anchor_named(name).check_quality(quality)

    def _quality(self, anchor: Anchor, ends: list[int], rng: np.random.Generator) -> int:
        if self.config.skew == 1:  # drawn as in 0.1, so that its runs resume with the same pairs
            return int(rng.integers(min(ends), max(ends) + 1))
        qualities = [quality for quality in anchor.qualities if min(ends) <= quality <= max(ends)]
        return qualities[int(len(qualities) * rng.random() ** self.config.skew)]

    def __call__(self, image: Tensor, rng: np.random.Generator) -> dict[str, Tensor]:
        name, ends = self.config.ranges[rng.integers(len(self.config.ranges))]
        quality, (low, high) = self._quality(anchor_named(name), ends, rng), self.config.scales
        share = rng.random()
        scale = (
            low * (high / low) ** share if self.config.log_uniform else low + share * (high - low)
        )
        picture = to_picture(image[None])
        coded = Rescaled.encode(picture, anchor_named(name), quality, scale, self.resample)
        return {"degraded": to_tensor(coded.decode(self.resample))[0], "encoding": coded.encoding}
