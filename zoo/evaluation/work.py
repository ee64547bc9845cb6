"""A benchmark's files, pictures and measurements on disk, from which it resumes."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from zoo.errors import ZooError, caught
from zoo.evaluation.contenders import Coded, Contender, Point
from zoo.evaluation.metrics import Metric
from zoo.evaluation.metrics.base import Undefined
from zoo.evaluation.suites import Subject
from zoo.framing.streams import ahead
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

    def save(self, coded: Coded) -> None:
        with atomic(self.folder) as folder:
            folder.mkdir()
            (folder / "file").write_bytes(coded.data)
            (folder / "seconds.json").write_text(json.dumps(coded.seconds))
            coded.decoded.save(Item(folder).picture, compress_level=1)

    def _path(self, metric: Metric) -> Path:
        return self.folder / f"{hashlib.sha256(metric.identity.encode()).hexdigest()[:12]}.npy"

    def measurement(self, metric: Metric) -> np.ndarray | None:
        return np.load(self._path(metric)) if self._path(metric).exists() else None

    def store(self, metric: Metric, measurement: np.ndarray) -> None:
        with atomic(self._path(metric), overwrite=True) as unfinished:
            np.save(unfinished, measurement)


class _Due(NamedTuple):
    metrics: list[Metric]
    item: Item
    subject: Subject
    decoded: Image.Image
    original: Image.Image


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
        self,
        contender: Contender,
        point: Point,
        subjects: Sequence[Subject],
        metrics: Sequence[Metric],
    ) -> None:
        """Do whatever is not on disk yet. Pictures are saved and read beside the metrics."""
        if point.name in self.failed:
            return
        coded = self._coded(contender, point, subjects)
        if point.name in self.failed:
            subjects = [subject for subject in subjects if subject.key in coded]

        def prepared(subject: Subject) -> _Due | None:
            item, fresh = self.item(point, subject), coded.get(subject.key)
            if fresh and not item.folder.exists():
                item.save(fresh)
            due = [metric for metric in metrics if item.measurement(metric) is None]
            if all(metric.name in self.unavailable for metric in due):
                return None
            decoded = fresh.decoded if fresh else read_image(item.picture)
            return _Due(due, item, subject, decoded, subject.picture())

        for due in filter(None, ahead(prepared, subjects)):
            for metric in due.metrics:
                if metric.name not in self.unavailable:
                    self._measure(metric, due)

    def _coded(
        self, contender: Contender, point: Point, subjects: Sequence[Subject]
    ) -> dict[str, Coded]:
        """Those that are not on disk, by their keys, up to the first that fails."""
        new = [subject for subject in subjects if not self.item(point, subject).folder.exists()]
        outcomes = caught(contender.code_all, new, point) if new else []
        coded: dict[str, Coded] = {}
        for subject, outcome in zip(
            new, [outcomes] if isinstance(outcomes, ZooError) else outcomes, strict=False
        ):
            if isinstance(outcome, ZooError):
                self.failed[point.name] = f"{subject.name}: {outcome}"
                break
            coded[subject.key] = outcome
        return coded

    def _measure(self, metric: Metric, due: _Due) -> None:
        try:
            measurement = metric.measure(due.decoded, due.original, due.subject)
        except Undefined as error:
            self.undefined[metric.name] = str(error)
        except ZooError as error:
            self.unavailable[metric.name] = str(error)
        else:
            due.item.store(metric, measurement)

    def learn_from(self, other: "Work") -> None:
        """Take in what another process found missing."""
        self.unavailable |= other.unavailable
        self.undefined |= other.undefined
        self.failed |= other.failed
