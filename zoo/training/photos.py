"""Finds the photos of a data set, their captions, and the validation split."""

import json
import zlib
from dataclasses import dataclass
from pathlib import Path

from PIL import Image

from zoo.errors import ZooError
from zoo.files import files_under, read_text
from zoo.images import SUFFIXES, read_image


@dataclass
class Photo:
    path: Path
    caption: str = ""
    label: int = -1
    keep_in_memory: bool = False
    _pixels: Image.Image | None = None

    def read(self) -> Image.Image:
        pixels = self._pixels or read_image(self.path)
        if self.keep_in_memory:
            self._pixels = pixels
        return pixels


def read_metadata(path: Path) -> dict[str, tuple[str, int]]:
    """Map file names to text and class number, from a metadata.jsonl if there is one."""
    if not path.exists():
        return {}
    captions = {}
    for number, line in enumerate(read_text(path).split("\n"), start=1):
        if not line.strip():
            continue
        try:
            record = json.loads(line)
            label = record.get("label")
            text = str(record.get("text") or "")
            captions[record["file_name"]] = text, label if isinstance(label, int) else -1
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise ZooError(
                f'{path}, line {number}: expected {{"file_name": ..., "text": ...}} ({error}).'
            ) from error
    return captions


def find_photos(folder: Path, keep_in_memory: bool = False) -> list[Photo]:
    paths = files_under(folder, SUFFIXES)
    if not paths:
        raise ZooError(f"No images were found in {folder}. Set data.root to a folder of photos.")
    metadata = read_metadata(folder / "metadata.jsonl")
    return [
        Photo(path, *metadata.get(path.relative_to(folder).as_posix(), ("", -1)), keep_in_memory)
        for path in paths
    ]


def split(photos: list[Photo], held_out: int) -> tuple[list[Photo], list[Photo]]:
    """Return training and validation photos. Names decide, so all recipes hold out the same."""
    if not 0 <= held_out < len(photos):
        raise ZooError(
            f"data.validation_images is {held_out}, but there are {len(photos)} images. "
            "Choose a smaller number."
        )
    ranked = sorted(photos, key=lambda photo: zlib.crc32(photo.path.name.encode()))
    return ranked[held_out:], ranked[:held_out]
