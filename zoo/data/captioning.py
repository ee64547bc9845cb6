"""Captions a data set ahead of training."""

import json
import time
from collections.abc import Generator
from pathlib import Path

from zoo.components.text.captioner import Captioner, Refusal
from zoo.data import fields
from zoo.data.metadata import METADATA
from zoo.data.photos import UnusablePhoto
from zoo.data.sets import PhotoSet
from zoo.data.tables import Row, rows_of
from zoo.errors import ZooError
from zoo.io.files import atomic

_SECONDS_BETWEEN_SAVES = 60


def _save(rows: list[Row], path: Path) -> None:
    with atomic(path, overwrite=True) as unfinished:
        unfinished.write_text("".join(json.dumps(row) + "\n" for row in rows))


def add_captions(photos: PhotoSet, captioner: Captioner) -> Generator[ZooError | None]:
    """Add text to `metadata.jsonl` for each photo without any. Yields its failure, or None.

    Nothing in the file is replaced, so repeating an interrupted run finishes it.
    """
    path, saved, changed = photos.folder / METADATA, time.monotonic(), False
    rows = list(rows_of(path)) if path.exists() else []
    by_name = {fields.file_in(row): row for row in rows}
    try:
        for photo in photos.listed:
            name = photo.path.relative_to(photos.folder).as_posix()
            try:
                if photo.caption:
                    continue
                text = captioner.caption(photo.read())
            except (UnusablePhoto, Refusal) as error:
                yield ZooError(f"{name}: {error}")
                continue
            if name not in by_name:
                rows.append(by_name.setdefault(name, {"file_name": name}))
            by_name[name]["text"], changed = text, True
            if time.monotonic() - saved > _SECONDS_BETWEEN_SAVES:
                _save(rows, path)
                saved = time.monotonic()
            yield None
    finally:
        if changed:
            _save(rows, path)
