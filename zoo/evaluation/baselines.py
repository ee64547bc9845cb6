"""Ordinary codecs at a size in bytes, on the most favourable terms: downscaled, no container."""

import io
import struct
import time
from dataclasses import dataclass, field

from PIL import Image

from zoo.components.anchors import ANCHORS, Anchor, anchor_named
from zoo.components.anchors.bundled import BUNDLED_MODELS
from zoo.errors import ZooError, check_choice
from zoo.framing.budget import last_that_holds
from zoo.framing.pixels import squared_error
from zoo.io.images import decode_image

_DOWNSCALES = (1, 1.5, 2, 3, 4, 6, 8, 12)
_HEADER = struct.Struct(">HHBB")  # width, height, downscale, quality: a minimal container
_PILLOW: dict[str, dict[str, int]] = {"jpeg": {"optimize": True}, "webp": {"method": 6}}
BASELINES = (*(name for name in ANCHORS if name not in BUNDLED_MODELS), *_PILLOW)


class _PillowFormat(Anchor):
    """The payload is the whole file: these formats have no container to leave out."""

    qualities, default_quality = range(96), 20

    def encode(self, picture: Image.Image, quality: int) -> bytes:
        file = io.BytesIO()
        picture.save(file, self.name, quality=quality, **_PILLOW[self.name])
        return file.getvalue()

    def decode(self, payload: bytes, size: tuple[int, int], quality: int | None) -> Image.Image:
        return decode_image(payload, self.name)


def baseline_named(name: str) -> Anchor:
    check_choice("The baseline", name, BASELINES)
    return _PillowFormat(name) if name in _PILLOW else anchor_named(name)


def _reduced(size: tuple[int, int], downscale: int) -> tuple[int, int]:
    width, height = (max(1, round(side / _DOWNSCALES[downscale])) for side in size)
    return width, height


def decode(anchor: Anchor, data: bytes) -> Image.Image:
    width, height, downscale, quality = _HEADER.unpack_from(data)
    small = anchor.decode(data[_HEADER.size :], _reduced((width, height), downscale), quality)
    return small.resize((width, height), Image.Resampling.LANCZOS)


@dataclass
class Search:
    """One picture's files. It remembers them, because several budgets try the same ones."""

    anchor: Anchor
    original: Image.Image
    seconds: dict[bytes, float] = field(default_factory=dict)  # that each file took to encode
    _files: dict[tuple[int, int], bytes] = field(default_factory=dict)

    def file(self, downscale: int, rung: int) -> bytes:
        if max(self.original.size) >= 1 << 14:
            raise ZooError(f"Baselines take sides under {1 << 14} pixels. Reduce the picture.")
        if (downscale, rung) not in self._files:
            start, size, quality = (
                time.perf_counter(),
                self.original.size,
                self.anchor.qualities[rung],
            )
            small = self.original.resize(_reduced(size, downscale), Image.Resampling.LANCZOS)
            data = _HEADER.pack(*size, downscale, quality) + self.anchor.encode(small, quality)
            self._files[downscale, rung], self.seconds[data] = data, time.perf_counter() - start
        return self._files[downscale, rung]

    def _best_at(self, downscale: int, budget: int) -> bytes:
        def fits(rung: int) -> bool:
            return len(self.file(downscale, rung)) <= budget

        rung = last_that_holds(len(self.anchor.qualities), fits) if fits(0) else 0
        return self.file(downscale, max(rung, 0))

    def within(self, budget: int) -> bytes:
        """The best PSNR over the downscales; the smallest file, if none fits."""

        def rank(data: bytes) -> tuple[int, float]:
            return max(len(data), budget), squared_error(decode(self.anchor, data), self.original)

        return min((self._best_at(index, budget) for index in range(len(_DOWNSCALES))), key=rank)
