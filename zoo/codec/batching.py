"""Runs the tiles of a stream of pictures in batches of equal size, and keeps the order."""

import gc
import math
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, Generic, TypeVar

import torch
from torch import Tensor

from zoo.errors import ZooError, caught, check_number
from zoo.framing.tiling import Window, blend
from zoo.learning.torch_state import without_gradients

_PIXELS = {"cpu": 1 << 19}  # in a batch; more would leave the caches
_ACCELERATOR_PIXELS = 1 << 22
_MOST_PICTURES = 64
_BATCHES_AHEAD = 3  # how far to look for tiles of the same size

_Result = TypeVar("_Result")


@dataclass(eq=False)
class Job(Generic[_Result]):
    """One picture. `finish` gets the blend of its tiles, or None if it has none."""

    finish: Callable[[Any], _Result]
    tiles: list["Tile"] = field(default_factory=list)
    canvas: Tensor | None = None
    fault: ZooError | None = None

    def add(self, window: Window, kind: Hashable, content: Any) -> None:
        self.tiles.append(Tile(self, window, (window.size, kind), content))

    def outcome(self) -> _Result | ZooError:
        return self.fault or caught(self.finish, self.canvas)


@dataclass(eq=False)
class Tile:
    job: Job[Any]
    window: Window
    kind: Hashable  # tiles of one kind can share a batch
    content: Any


def started(start: Callable[[Any], Job[_Result]], item: Any) -> Job[_Result]:
    """A refused item keeps its place in the order."""
    with without_gradients():
        job = item if isinstance(item, ZooError) else caught(start, item)
    return Job(lambda _: NotImplemented, fault=job) if isinstance(job, ZooError) else job


def _is_out_of_memory(error: Exception) -> bool:
    """Only CUDA has its own kind of error for it."""
    words = ("out of memory", "can't allocate memory", "not enough memory")
    kinds = (MemoryError, torch.OutOfMemoryError)
    return isinstance(error, kinds) or any(phrase in str(error).lower() for phrase in words)


class Batcher:
    def __init__(
        self,
        network: Callable[[list[Tile]], Tensor],
        size: int | None,
        device: torch.device,
        free_memory: Callable[[], bool],
    ) -> None:
        if size is not None:
            check_number("batch_size", size, 1, whole=True)
        self.network, self.size, self.free_memory = network, size, free_memory
        self.pixels = _PIXELS.get(device.type, _ACCELERATOR_PIXELS)
        self.too_many_pixels = math.inf

    def _most(self, tile: Tile) -> int:
        area = math.prod(tile.window.size)
        usual = self.size or min(self.pixels // area, _MOST_PICTURES)
        return max(1, int(min(usual, self.too_many_pixels / 2 / area)))

    def _load(self, job: Job[Any]) -> float:
        """In batches."""
        return sum(1 / self._most(tile) for tile in job.tiles) or 1 / (self.size or 1)

    def _advance(self, waiting: deque[Job[Any]]) -> None:
        first = waiting[0].tiles[0]
        alike = (tile for job in waiting for tile in job.tiles if tile.kind == first.kind)
        batch = list(islice(alike, self._most(first)))
        try:
            parts = self.network(batch)
        except ZooError as error:
            return self._give_up(batch, error)
        except (RuntimeError, MemoryError) as error:
            if not _is_out_of_memory(error):
                raise
            parts = None  # the error holds the batch's memory until this clause ends
        if parts is None:
            gc.collect()
            if len(batch) > 1:
                self.too_many_pixels = len(batch) * math.prod(first.window.size)
                return None
            if self.free_memory():
                return None
            advice = "Free some, or load the codec in float16."
            return self._give_up(batch, ZooError(f"Memory ran out for one picture. {advice}"))
        for tile, part in zip(batch, parts.split(1), strict=True):
            tile.job.canvas = blend(tile.job.canvas, tile.window, part)
            tile.job.tiles.remove(tile)

    def _give_up(self, batch: list[Tile], error: ZooError) -> None:
        for tile in batch:
            tile.job.fault, tile.job.tiles = error, []

    def run(
        self, jobs: Iterator[Job[_Result]], check: Callable[[], None]
    ) -> Iterator[_Result | ZooError]:
        """`check` is called before more work is done, whenever the caller has had control."""
        waiting, fault, has_yielded = deque[Job[_Result]](), None, False
        while True:
            load = sum(map(self._load, waiting))
            try:
                while load < _BATCHES_AHEAD and (job := next(jobs, None)):
                    waiting.append(job)
                    load += self._load(job)
            except Exception as error:  # the caller's own; what came before it is still due
                fault = error
            if not waiting:
                break
            with without_gradients():
                if has_yielded:
                    check()
                while waiting[0].tiles:
                    self._advance(waiting)
                ready = deque[_Result | ZooError]()
                while waiting and not waiting[0].tiles:
                    ready.append(waiting.popleft().outcome())
            has_yielded = True
            while ready:
                yield ready.popleft()
        if fault:
            raise fault


def raising(outcomes: Iterable[_Result | ZooError]) -> Iterator[_Result]:
    for outcome in outcomes:
        if isinstance(outcome, ZooError):
            raise outcome
        yield outcome
