"""Captions a data set ahead of training."""

import json
import time
from collections.abc import Generator
from pathlib import Path
from typing import Any

from zoo.components.text.captioner import Captioner, Refusal
from zoo.errors import ZooError
from zoo.io.files import atomic
from zoo.training.photos import METADATA, UnusablePhoto, find_photos, read_records

_SECONDS_BETWEEN_SAVES = 60


def _save(records: dict[str, dict[str, Any]], path: Path) -> None:
    with atomic(path, overwrite=True) as unfinished:
        unfinished.write_text("".join(json.dumps(record) + "\n" for record in records.values()))


def caption_folder(folder: Path, captioner: Captioner) -> Generator[ZooError | None]:
    """Add text to `metadata.jsonl` where it has none. Yields each photo's failure, or None.

    Nothing in the file is replaced, so repeating an interrupted run finishes it.
    """
    if not folder.is_dir():
        raise ZooError(f"{folder} is not a folder. Give the folder that holds the photos.")
    path, saved, changed = folder / METADATA, time.monotonic(), False
    records = read_records(path)
    try:
        for photo in find_photos(folder):
            if photo.caption:
                continue
            name = photo.path.relative_to(folder).as_posix()
            try:
                text = captioner.caption(photo.read())
            except (UnusablePhoto, Refusal) as error:
                yield ZooError(f"{name}: {error}")
                continue
            records[name], changed = records.get(name, {"file_name": name}) | {"text": text}, True
            if time.monotonic() - saved > _SECONDS_BETWEEN_SAVES:
                _save(records, path)
                saved = time.monotonic()
            yield None
    finally:
        if changed:
            _save(records, path)
