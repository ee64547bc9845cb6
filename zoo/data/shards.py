"""Data sets too large to list: tar shards and Parquet files, which hold the photos themselves."""

import glob
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from braceexpand import braceexpand

from zoo.data import parquet, tars
from zoo.data.photos import Photo
from zoo.errors import ZooError

_TARS = (".tar", ".tar.gz", ".tgz")
_FEW_FILES = 64  # up to this many, each group of a Parquet file's rows is a shard


class Shard(NamedTuple):
    address: str
    group: int | None = None

    def photos(self, caption_key: str | None = None) -> Iterator[Photo]:
        if _is_parquet(self.address):
            return parquet.photos_in(Path(self.address), self.group, caption_key)
        return tars.photos_in(self.address, caption_key)


def _is_parquet(name: str) -> bool:
    return name.lower().endswith(".parquet")


def is_shard(name: str) -> bool:
    return name.lower().endswith(_TARS) or _is_parquet(name)


def matching(pattern: str) -> list[str]:
    if Path(pattern).is_file():
        return [pattern]
    names = list(braceexpand(pattern, escape=False))
    if pattern.startswith(tars.REMOTE) and not _is_parquet(pattern):
        return names
    if "://" in pattern:
        raise ZooError(f"{pattern} cannot be streamed. Download it, as with `hf download`.")
    found = [sorted(glob.glob(name, recursive=True)) for name in names]  # noqa: PTH207
    if missing := [name for name, paths in zip(names, found, strict=True) if not paths]:
        raise ZooError(f"No shard matches {missing[0]}. Check the pattern.")
    return [path for paths in found for path in paths]


def shards_of(files: list[str]) -> list[Shard]:
    """None, if these are Parquet files that only name photos."""
    if not files or (_is_parquet(files[0]) and not parquet.holds_photos(Path(files[0]))):
        return []

    def groups(file: str) -> range | list[None]:
        is_split = _is_parquet(file) and len(files) <= _FEW_FILES
        try:
            return range(parquet.group_count(Path(file))) if is_split else [None]
        except ZooError:  # it is reported among the skipped photos, when its turn comes
            return [None]

    return [Shard(file, group) for file in files for group in groups(file)]
