"""Tar shards in WebDataset's layout: files that share a name up to its first dot are one sample."""

import json
import tarfile
from collections import Counter, OrderedDict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from zoo.data import fields
from zoo.data.folders import is_hidden, suffix_of
from zoo.data.photos import Photo
from zoo.io.images import SUFFIXES

REMOTE = ("http://", "https://")
_TEXT = (".txt", ".text", ".caption")
_USED = SUFFIXES | {*_TEXT, ".json", ".cls"}
_NO_PHOTOS = ("mask", "seg", "depth", "label", "normal")
# `tar` packs a folder in no order, so a sample waits this long for the rest of its files.
_MOST_WAITING, _MOST_BYTES_WAITING = 50_000, 1 << 28
_Sample = dict[str, Callable[[], bytes]]  # by what follows the key, such as ".input.jpg"


@contextmanager
def _opened(shard: str) -> Iterator[tarfile.TarFile]:
    """Not webdataset's opener, which runs a `pipe:` address in a shell."""
    if not shard.startswith(REMOTE):
        with tarfile.open(shard, "r:" if _is_seekable(shard) else "r|*") as archive:
            yield archive
        return
    import requests
    import urllib3

    try:
        with requests.get(shard, stream=True, timeout=60) as response:
            response.raise_for_status()
            with tarfile.open(fileobj=response.raw, mode="r|*") as archive:
                yield archive
    except urllib3.exceptions.HTTPError as error:
        raise OSError(error) from error


def _is_seekable(shard: str) -> bool:
    if shard.startswith(REMOTE):
        return False
    with Path(shard).open("rb") as file:
        return file.read(262)[257:] == b"ustar"


def _members(archive: Any, seekable: bool) -> Iterator[tuple[str, str, Callable[[], bytes], int]]:
    """Each one's key, ending, content, and the memory that it holds."""

    def content(member: tarfile.TarInfo) -> bytes:
        return archive.extractfile(member).read()

    while member := archive.next():
        archive.members.clear()  # or it remembers millions
        parts = fields.portable(member.name).split("/")
        if member.isfile() and suffix_of(member.name) in _USED and not any(map(is_hidden, parts)):
            stem, dot, ending = parts[-1].partition(".")
            key = "/".join([*parts[:-1], stem])
            if seekable:
                yield key, dot + ending.lower(), partial(content, member), 0
            else:
                yield key, dot + ending.lower(), partial(bytes, content(member)), member.size


def _has(sample: _Sample, suffixes: Any) -> bool:
    return any(suffix_of(ending) in suffixes for ending in sample)


def _samples(archive: tarfile.TarFile, seekable: bool) -> Iterator[tuple[str, _Sample]]:
    """In the order of their first files. What is whole is given even if the shard breaks off."""
    waiting: OrderedDict[str, _Sample] = OrderedDict()
    held: Counter[str] = Counter()
    total = 0
    try:
        for key, ending, content, size in _members(archive, seekable):
            waiting.setdefault(key, {})[ending] = content
            held[key], total = held[key] + size, total + size
            while waiting:
                first, sample = next(iter(waiting.items()))
                is_whole = first != key and _has(sample, SUFFIXES) and _has(sample, _TEXT)
                if not (is_whole or len(waiting) > _MOST_WAITING or total > _MOST_BYTES_WAITING):
                    break
                total -= held.pop(first)
                yield waiting.popitem(last=False)
    except (OSError, EOFError, tarfile.TarError):
        yield from waiting.items()
        raise
    yield from waiting.items()


def _row(sample: _Sample, own: str) -> dict[str, Any]:
    """What the sample says of the photo whose ending, less its format, is `own`."""
    row: dict[str, Any] = {}
    for start in dict.fromkeys(["", own]):
        with suppress(KeyError, ValueError, TypeError):
            row |= dict(json.loads(sample[f"{start}.json"]()))
        if f"{start}.cls" in sample:
            row["label"] = sample[f"{start}.cls"]().decode("latin-1")
    texts = [start + suffix for start in (own, "", ".caption", ".prompt") for suffix in _TEXT]
    text = next((sample[ending]().strip() for ending in texts if ending in sample), None)
    return row | {"text": text} if text else row


def _photos(shard: str, key: str, sample: _Sample, caption_key: str | None) -> Iterator[Photo]:
    images = [ending for ending in sample if suffix_of(ending) in SUFFIXES]
    plain = [ending for ending in images if ending in SUFFIXES][:1]
    if not images:
        yield Photo(
            f"{shard}#{key}",
            fault=f"{shard}#{key} has no photo, or one too far away. Pack the shard's files in "
            "order, as with tar --sort=name.",
        )
    for ending in plain or [e for e in images if not any(word in e for word in _NO_PHOTOS)]:
        own = ending.rpartition(".")[0]
        photo = Photo(f"{shard}#{key}{own}", data=sample[ending]())
        photo.describe(_row(sample, own), caption_key)
        yield photo


def photos_in(shard: str, caption_key: str | None) -> Iterator[Photo]:
    """Where a shard breaks off, its rest comes as one photo that cannot be read."""
    try:
        with _opened(shard) as archive:
            for key, sample in _samples(archive, _is_seekable(shard)):
                yield from _photos(shard, key, sample, caption_key)
    except (OSError, EOFError, ValueError, tarfile.TarError) as error:
        place = f"{shard}#the rest of the shard"
        yield Photo(place, fault=f"{place} could not be read: {error}.")
