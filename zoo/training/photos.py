"""Finds the photos of a data set, their captions, and the validation split."""

import json
import re
import warnings
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from PIL import Image

from zoo.errors import ZooError, ZooWarning
from zoo.io.files import expanded, files_under, read_text
from zoo.io.images import SUFFIXES, decode_image, read_image

METADATA = "metadata.jsonl"


class UnusablePhoto(ZooError):
    """Corrupt or too small. Training goes on without it."""


@dataclass
class Photo:
    path: Path
    caption: str = ""
    label: int = -1
    min_side: int = 0
    keep_in_memory: bool = False
    data: bytes | None = None  # the file, if it came from a shard
    _pixels: Image.Image | None = None

    def read(self) -> Image.Image:
        pixels = self._pixels or self._decode()
        if min(pixels.size) < self.min_side:
            raise UnusablePhoto(
                f"{self.path} is {pixels.width}×{pixels.height}: under data.min_side."
            )
        if self.keep_in_memory:
            self._pixels = pixels
        return pixels

    def _decode(self) -> Image.Image:
        try:
            with warnings.catch_warnings(action="ignore", category=ZooWarning):
                if self.data is None:
                    return read_image(self.path)
                return decode_image(self.data, str(self.path))
        except ZooError as error:
            raise UnusablePhoto(str(error)) from error


def _lines(path: Path) -> list[tuple[int, str]]:
    numbered = enumerate(map(str.strip, read_text(path).split("\n")), start=1)
    return [(number, line) for number, line in numbered if line]


def class_number(label: Any) -> int:
    """From 3, 3.0 or "3". Anything else, such as a class's name, counts as no class."""
    match = re.fullmatch(r"\s*([0-9]{1,9})(\.0*)?\s*", str(label))
    return int(match[1]) if match else -1


def metadata_of(root: Path) -> Path:
    if root.is_dir():
        return root / METADATA
    return root if root.suffix.lower() == ".jsonl" else root.parent / METADATA


def _portable(name: str) -> str:
    return Path(name.replace("\\", "/")).as_posix()


def read_records(path: Path) -> dict[str, dict[str, Any]]:
    """The lines of a metadata.jsonl, if there is one, by file name."""
    records: dict[str, dict[str, Any]] = {}
    for number, line in _lines(path) if path.exists() else []:
        try:
            record = json.loads(line)
            name = _portable(record["file_name"])
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise ZooError(
                f'{path}, line {number}: expected {{"file_name": ..., "text": ...}} ({error}).'
            ) from error
        if records.setdefault(name, record) != record:
            raise ZooError(f"{path}, line {number}: {name} is described twice. Keep one line.")
    return records


def find_photos(root: Path, min_side: int = 0, keep_in_memory: bool = False) -> list[Photo]:
    """`root` is a folder, a .jsonl file of records, or a text file with a path on each line."""
    folder, records = metadata_of(root).parent, read_records(metadata_of(root))
    if root.is_dir():
        names = [path.relative_to(root).as_posix() for path in files_under(root, SUFFIXES)]
    elif root.is_file() and root != metadata_of(root):
        names = list(dict.fromkeys(_portable(line.strip('"')) for _, line in _lines(root)))
    else:
        names = list(records) if root.is_file() else []
    if not names:
        raise ZooError(f"No images were found in {root}. Give a folder of photos, or a list.")
    photos = []
    for name in names:
        text, label = (records.get(name, {}).get(key) for key in ("text", "label"))
        label = class_number(label)
        photos.append(
            Photo(folder / expanded(name), str(text or ""), label, min_side, keep_in_memory)
        )
    return photos


def split(photos: list[Photo], held_out: int) -> tuple[list[Photo], list[Photo]]:
    """Return training and validation photos. Names decide, so all recipes hold out the same."""
    if not 0 <= held_out < len(photos):
        raise ZooError(
            f"data.validation_images is {held_out}, but there are {len(photos)} images. "
            "Choose a smaller number."
        )
    ranked = sorted(photos, key=lambda photo: zlib.crc32(photo.path.name.encode()))
    return ranked[held_out:], ranked[:held_out]
