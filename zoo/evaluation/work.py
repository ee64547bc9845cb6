"""A benchmark's files, pictures and measurements on disk, from which it resumes."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from zoo.errors import ZooError
from zoo.evaluation.contenders import Contender, Point
from zoo.evaluation.metrics import Metric
from zoo.evaluation.metrics.base import Undefined
from zoo.evaluation.suites import Subject
from zoo.io.files import atomic, read_text
from zoo.io.images import read_image

_MARK = "zoo-benchmark"


@dataclass(frozen=True)
class Item:
    """One image at one point."""

    folder: Path

    @property
    def picture(self) -> Path:
        return self.folder / "decoded.png"

    @property
    def size(self) -> int:
        return (self.folder / "file").stat().st_size

    @property
    def seconds(self) -> dict[str, float]:
        return dict(json.loads(read_text(self.folder / "seconds.json")))

    def _path(self, metric: Metric) -> Path:
        return self.folder / f"{hashlib.sha256(metric.identity.encode()).hexdigest()[:12]}.npy"

    def measurement(self, metric: Metric) -> np.ndarray | None:
        return np.load(self._path(metric)) if self._path(metric).exists() else None

    def store(self, metric: Metric, measurement: np.ndarray) -> None:
        with atomic(self._path(metric), overwrite=True) as unfinished:
            np.save(unfinished, measurement)


@dataclass
class Work:
    output: Path
    # Why a metric or a point is missing, by its name.
    unavailable: dict[str, str] = field(default_factory=dict)
    undefined: dict[str, str] = field(default_factory=dict)
    failed: dict[str, str] = field(default_factory=dict)

    def claim(self) -> None:
        """Results are rewritten at each run, so the folder must be a benchmark's own."""
        mark = self.output / "work" / _MARK
        if not mark.exists():
            if self.output.exists() and not (
                self.output.is_dir() and not any(self.output.iterdir())
            ):
                raise ZooError(f"{self.output} holds other files. Name a new folder with -o.")
            with atomic(mark) as unfinished:
                unfinished.touch()

    def item(self, point: Point, subject: Subject) -> Item:
        return Item(self.output / "work" / point.key / subject.key)

    def advance(
        self, contender: Contender, point: Point, subject: Subject, metrics: Sequence[Metric]
    ) -> None:
        """Do whatever is not on disk yet."""
        item = self.item(point, subject)
        if point.name in self.failed:
            return
        if not item.folder.exists():
            try:
                coded = contender.code(subject, point)
            except ZooError as error:
                self.failed[point.name] = f"{subject.name}: {error}"
                return
            with atomic(item.folder) as folder:
                folder.mkdir()
                (folder / "file").write_bytes(coded.data)
                (folder / "seconds.json").write_text(json.dumps(coded.seconds))
                coded.decoded.save(Item(folder).picture, compress_level=1)
        pictures = cache(lambda: (read_image(item.picture), subject.picture()))
        for metric in metrics:
            if metric.name not in self.unavailable and item.measurement(metric) is None:
                self._measure(metric, item, subject, *pictures())

    def _measure(self, metric: Metric, item: Item, subject: Subject, *pictures: Any) -> None:
        try:
            measurement = metric.measure(pictures[0], pictures[1], subject)
        except Undefined as error:
            self.undefined[metric.name] = str(error)
        except ZooError as error:
            self.unavailable[metric.name] = str(error)
        else:
            item.store(metric, measurement)

    def learn_from(self, other: "Work") -> None:
        """Take in what another process found missing."""
        self.unavailable |= other.unavailable
        self.undefined |= other.undefined
        self.failed |= other.failed
