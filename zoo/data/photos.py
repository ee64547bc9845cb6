"""One photo of a data set, and the validation split."""

import os
import warnings
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from PIL import Image

from zoo.data import fields
from zoo.errors import ZooError, ZooWarning
from zoo.io.files import read_bytes, read_text
from zoo.io.images import decode_image


class UnusablePhoto(ZooError):
    """Corrupt or too small. Training goes on without it."""


@dataclass(slots=True)
class Photo:
    place: str  # a path, or a shard's and # and a key. A million Paths would take a gigabyte
    texts: tuple[str, ...] = ()
    sidecar: str | None = None  # a text file, which is read when its caption is wanted
    label: int = -1
    box: Any = None
    data: bytes | None = None  # the file, if it came from a shard
    fault: str | None = None  # why there is nothing to read
    min_side: int = 0
    keep_in_memory: bool = False
    _pixels: Image.Image | None = None

    @property
    def path(self) -> Path:
        return Path(self.place)

    @property
    def name_hash(self) -> int:
        return zlib.crc32(os.fsencode(os.path.basename(self.place)))  # noqa: PTH119

    @property
    def captions(self) -> tuple[str, ...]:
        if self.texts or not self.sidecar:
            return self.texts
        try:
            text = " ".join(read_text(Path(self.sidecar), otherwise="cp1252").split())
        except ZooError as error:
            raise UnusablePhoto(str(error)) from error
        return (text,) if text else ()

    @property
    def caption(self) -> str:
        return next(iter(self.captions), "")

    def describe(self, row: Mapping[str, Any], caption_key: str | None = None) -> None:
        """Take in a row of metadata. Several rows can each give a caption."""
        self.texts += tuple(t for t in fields.captions_in(row, caption_key) if t not in self.texts)
        if self.label < 0:
            self.label = fields.class_number(fields.value_of(row, "label"))
        self.box = self.box or fields.value_of(row, "box") or None

    def file(self) -> bytes:
        if self.fault:
            raise UnusablePhoto(self.fault)
        return read_bytes(self.path) if self.data is None else self.data

    def read(self) -> Image.Image:
        pixels = self._pixels or self._decode()
        if min(pixels.size) < self.min_side:
            raise UnusablePhoto(
                f"{self.place} is {pixels.width}×{pixels.height}: under data.min_side."
            )
        if self.keep_in_memory:
            self._pixels = pixels
        return pixels

    def _decode(self) -> Image.Image:
        try:
            with warnings.catch_warnings(action="ignore", category=ZooWarning):
                return decode_image(self.file(), self.place)
        except ZooError as error:
            raise UnusablePhoto(str(error)) from error


def split(photos: list[Photo], held_out: int) -> tuple[list[Photo], list[Photo]]:
    """Return training and validation photos. Names decide, so all recipes hold out the same."""
    if not 0 <= held_out < len(photos):
        raise ZooError(
            f"data.validation_images is {held_out}, but there are {len(photos)} images. "
            "Choose a smaller number."
        )
    ranked = sorted(photos, key=lambda photo: photo.name_hash)
    return ranked[held_out:], ranked[:held_out]
