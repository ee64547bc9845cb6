"""From a folder, list, table or pattern of shards to its photos and their captions."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice
from pathlib import Path

from zoo.data import fields, metadata, shards
from zoo.data.folders import counted, walk
from zoo.data.photos import Photo
from zoo.data.shards import Shard
from zoo.data.tables import TABLES
from zoo.errors import ZooError
from zoo.io.files import expanded, read_text
from zoo.io.images import SUFFIXES

_SURVEYED = 100  # of a streamed set's photos


@dataclass
class PhotoSet:
    """Listed photos, or else shards to stream them from."""

    root: str
    folder: Path  # what the photos' names are relative to
    listed: list[Photo] = field(default_factory=list)
    shards: list[Shard] = field(default_factory=list)
    caption_key: str | None = None
    passed_over: str = ""

    def __iter__(self) -> Iterator[Photo]:
        yield from self.listed
        for shard in self.shards:
            yield from shard.photos(self.caption_key)

    def survey(self) -> tuple[str, int]:
        """What a job tells its user, and how many captions that counts."""
        seen = [
            (bool(photo.texts or photo.sidecar), photo.fault)
            for photo in islice(self, _SURVEYED if self.shards else None)
        ]
        captioned, faults = sum(has for has, _ in seen), [fault for _, fault in seen if fault]
        found = f"Found {counted(len(seen), 'photo')} in {self.root}; {captioned:,} with a caption."
        if self.shards:
            files = counted(len({shard.address for shard in self.shards}), "file")
            first = counted(len(seen) - len(faults), "photo")
            found = f"Streaming {files}; of the first {first}, {captioned} with a caption."
        return " ".join([found + self.passed_over, *faults[:1]]), captioned


def _in_folder(folder: Path, key: str | None, leave_out: Path | None) -> PhotoSet:
    listing = walk(folder, SUFFIXES, leave_out)
    packed = [] if listing.names else sorted(filter(shards.is_shard, listing.others))
    if found := shards.shards_of([str(folder / name) for name in packed]):
        listing.others -= {*packed}
        return PhotoSet(str(folder), folder, [], found, key, listing.passed_over())
    catalogue, tables = (
        metadata.Catalogue(folder, listing.names, key),
        metadata.tables_among(listing.others),
    )
    catalogue.read_tables([*tables, *metadata.tables_above(folder)])
    listing.others -= {*tables, *catalogue.read_sidecars(listing.others.__contains__)}
    return PhotoSet(
        str(folder), folder, [*catalogue.photos.values()], [], key, listing.passed_over()
    )


def _named_in(files: list[Path], key: str | None) -> list[Photo]:
    """Tables, or lists with a path on each line."""
    catalogue = metadata.Catalogue(files[0].parent, (), key)

    @lru_cache(maxsize=64)
    def contents(folder: str) -> set[str]:
        try:
            return set(os.listdir(catalogue.folder / folder))  # noqa: PTH208
        except (OSError, ValueError):
            return set()

    for file in files:
        if file.suffix.lower() in TABLES or metadata.tables_among([file.name]):
            catalogue.read_table(file, catalogue.add, whole=True)
            continue
        for line in filter(str.strip, read_text(file).split("\n")):
            catalogue.add(fields.portable(line.strip().strip('"')))
        catalogue.read_tables(metadata.tables_among(contents("")), whole=False)
    catalogue.read_sidecars(
        lambda name: name.rpartition("/")[2] in contents(name.rpartition("/")[0])
    )
    return [*catalogue.photos.values()]


def open_photos(
    root: str | os.PathLike[str], caption_key: str | None = None, leave_out: Path | None = None
) -> PhotoSet:
    """`leave_out` is a folder of the job's own pictures."""
    name = expanded(root)
    path, found = Path(name), PhotoSet(name, Path(name).parent, caption_key=caption_key)
    if path.is_dir():
        found = _in_folder(path, caption_key, leave_out)
    elif shards.is_shard(name):
        files = shards.matching(name)
        found.shards = shards.shards_of(files)
        found.listed = [] if found.shards else _named_in([*map(Path, files)], caption_key)
    elif path.is_file():
        found.listed = (
            [Photo(name)] if path.suffix.lower() in SUFFIXES else _named_in([path], caption_key)
        )
    if not (found.listed or found.shards):
        raise ZooError(
            f"No images were found in {name}.{found.passed_over} Give a folder of photos, a list, "
            "a table or shards."
        )
    return found
