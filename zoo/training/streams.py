"""Training samples from shards, for sets too large to list."""

import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import count, islice
from typing import Any

import numpy as np
from torch.utils.data import IterableDataset, get_worker_info

from zoo.data.photos import Photo, UnusablePhoto
from zoo.data.sets import PhotoSet
from zoo.errors import ZooError
from zoo.training.crops import SampleMaker

_SHUFFLED_PHOTOS, _SHUFFLED_BYTES = 256, 1 << 28


def _shuffled(photos: Iterable[Photo], rng: np.random.Generator) -> Iterator[Photo]:
    waiting: list[Photo] = []
    for photo in photos:
        waiting.insert(int(rng.integers(len(waiting) + 1)), photo)
        while (
            len(waiting) > _SHUFFLED_PHOTOS
            or sum(len(p.data or b"") for p in waiting) > _SHUFFLED_BYTES
        ):
            yield waiting.pop(int(rng.integers(len(waiting))))
    yield from waiting


@dataclass
class StreamedSamples(IterableDataset[dict[str, Any]]):
    """Endless. Each process and worker reads its own shards, or its own share of too few."""

    photos: PhotoSet
    held_out: set[str]
    min_side: int
    make: SampleMaker
    seed: int
    rank: int
    world_size: int

    def _pass(self, number: int, reader: int, readers: int) -> Iterator[Photo]:
        shards = self.photos.shards
        order = random.Random(f"{self.seed} {number}").sample(shards, len(shards))
        enough = len(order) >= readers
        own = order[reader::readers] if enough else order
        photos = (photo for shard in own for photo in shard.photos(self.photos.caption_key))
        wanted = (photo for photo in photos if photo.place not in self.held_out)
        return wanted if enough else islice(wanted, reader, None, readers)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        worker = get_worker_info()
        index, workers = (worker.id, worker.num_workers) if worker else (0, 1)
        reader, readers = self.rank * workers + index, self.world_size * workers
        rng, skipped, barren = np.random.default_rng((self.seed, reader)), list[str](), 0
        for number in count():
            barren += 1
            for photo in _shuffled(self._pass(number, reader, readers), rng):
                photo.min_side = self.min_side
                try:
                    yield self.make(photo, number, rng, skipped)
                    skipped, barren = [], 0
                except UnusablePhoto as error:
                    skipped.append(str(error))
            if barren > len(self.photos.shards):
                cause = skipped[-1] if skipped else "All are held out for validation."
                raise ZooError(f"The shards hold no photo that can be used. {cause}")
