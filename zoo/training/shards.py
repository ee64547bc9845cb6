"""Streams photos from tar shards in WebDataset's layout, for sets too large to list."""

import glob
import json
import random
import tarfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count, islice
from pathlib import Path
from typing import Any

import numpy as np
import requests
import urllib3
from braceexpand import braceexpand
from torch.utils.data import IterableDataset, get_worker_info
from webdataset import shuffle
from webdataset.tariterators import group_by_keys, tar_file_expander

from zoo.errors import ZooError
from zoo.io.images import SUFFIXES
from zoo.training.crops import SampleMaker
from zoo.training.photos import Photo, UnusablePhoto, class_number

_SHUFFLE_BUFFER = 256
_REMOTE = ("http://", "https://")


def is_sharded(root: str) -> bool:
    return root.endswith((".tar", ".tar.gz", ".tgz"))


def find_shards(pattern: str) -> list[str]:
    names = list(braceexpand(pattern, escape=False))
    if pattern.startswith(_REMOTE):
        return names
    found = [sorted(glob.glob(name)) for name in names]  # noqa: PTH207
    if missing := [name for name, paths in zip(names, found, strict=True) if not paths]:
        raise ZooError(f"No shard matches {missing[0]}. Check data.root.")
    return [path for paths in found for path in paths]


@contextmanager
def _opened(shard: str) -> Iterator[Any]:
    """Not webdataset's own opener, which runs a `pipe:` address in a shell."""
    if shard.startswith(_REMOTE):
        with requests.get(shard, stream=True, timeout=60) as response:
            response.raise_for_status()
            yield response.raw
    else:
        with Path(shard).open("rb") as file:
            yield file


def _caption(record: dict[str, Any]) -> str:
    if "txt" in record:
        return str(record["txt"].decode("utf-8-sig", "replace")).strip()
    try:
        details = json.loads(record.get("json", b"{}"))
        return str(details.get("text") or details.get("caption") or "")
    except (ValueError, AttributeError):
        return ""


def photos_in(shard: str, min_side: int) -> Iterator[Photo]:
    """Where a shard breaks off, its rest comes as one photo that cannot be read."""
    try:
        with _opened(shard) as stream:
            for record in group_by_keys(tar_file_expander([{"url": shard, "stream": stream}])):
                data = next((record[key] for key in record if f".{key}" in SUFFIXES), b"")
                label = class_number(record.get("cls", b"").decode("latin-1"))
                path = Path(f"{shard}#{record['__key__']}")
                yield Photo(
                    path,
                    _caption(record),
                    label,
                    min_side,
                    data=data,
                )
    except (OSError, EOFError, ValueError, tarfile.TarError, urllib3.exceptions.HTTPError):
        yield Photo(Path(f"{shard}#the rest of the shard"), data=b"")


@dataclass
class StreamedSamples(IterableDataset[dict[str, Any]]):
    """Endless. Each process and worker reads its own shards, or its own share of too few."""

    shards: list[str]
    held_out: set[Path]
    min_side: int
    make: SampleMaker
    seed: int
    rank: int
    world_size: int

    def _pass(self, number: int, reader: int, readers: int) -> Iterator[Photo]:
        order = random.Random(f"{self.seed} {number}").sample(self.shards, len(self.shards))
        enough = len(order) >= readers
        own = order[reader::readers] if enough else order
        photos = (photo for shard in own for photo in photos_in(shard, self.min_side))
        wanted = (photo for photo in photos if photo.path not in self.held_out)
        return wanted if enough else islice(wanted, reader, None, readers)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        worker = get_worker_info()
        index, workers = (worker.id, worker.num_workers) if worker else (0, 1)
        reader, readers = self.rank * workers + index, self.world_size * workers
        rng, skipped, barren = np.random.default_rng((self.seed, reader)), list[str](), 0
        for number in count():
            mix = shuffle(_SHUFFLE_BUFFER, rng=random.Random(int(rng.integers(1 << 62))))
            barren += 1
            for photo in mix(self._pass(number, reader, readers)):
                try:
                    yield self.make(photo, number, rng, skipped)
                    skipped, barren = [], 0
                except UnusablePhoto as error:
                    skipped.append(str(error))
            if barren > len(self.shards):
                cause = skipped[-1] if skipped else "All are held out for validation."
                raise ZooError(f"The shards hold no photo that can be used. {cause}")
