"""What a benchmark compares. Each contender gives one or more points of a curve."""

import hashlib
import os
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from glob import escape
from itertools import repeat, takewhile
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import torch
from PIL import Image

from zoo.bitstream.container import bytes_at
from zoo.codec.codec import Codec
from zoo.errors import ZooError, caught
from zoo.evaluation import baselines
from zoo.evaluation.suites import Subject
from zoo.evaluation.variants import Variant
from zoo.framing.streams import ahead
from zoo.io.files import read_bytes, user_path
from zoo.io.images import read_image
from zoo.registry import catalog
from zoo.registry.checkpoint import CONFIG, TENSORS, read_record
from zoo.registry.loading import load_codec, locate
from zoo.registry.methods import METHODS

_Result = TypeVar("_Result")
_PICTURES = (".png", ".bmp", ".ppm", ".tif", ".tiff")
_USUAL_GROUP = 16


class Point(NamedTuple):
    curve: str
    name: str
    identity: Any  # everything else that decides its files
    setting: Any = None

    @property
    def key(self) -> str:
        return hashlib.sha256(repr(self).encode()).hexdigest()[:20]


class Coded(NamedTuple):
    data: bytes
    decoded: Image.Image
    seconds: dict[str, float]


def timed(function: Callable[[], _Result]) -> tuple[_Result, float]:
    start = time.perf_counter()
    return function(), time.perf_counter() - start


class Contender:
    points: list[Point]
    at_once = 1  # images that it would like to be given together

    def code(self, subject: Subject, point: Point) -> Coded:
        raise NotImplementedError

    def code_all(self, subjects: Sequence[Subject], point: Point) -> Sequence[Coded | ZooError]:
        return [caught(self.code, subject, point) for subject in subjects]

    def release(self) -> None:
        """Free what coding has loaded."""


@dataclass
class ModelOptions:
    device: torch.device
    backbone: str | None = None
    captions: bool = False  # give each image's caption to the models that take one
    regions: bool = False  # and its box to those that take a region
    batch_size: int | None = None
    compile: bool = False


class Model(Contender):
    def __init__(
        self,
        name: str,
        rates: Sequence[float],
        options: ModelOptions,
        variant: Variant,
        curve: str | None = None,
    ) -> None:
        self.name, self.options, self.variant = name, options, variant
        folder, entry = locate(name)
        quality = entry.qualities.get(name) if entry else None  # such an alias names one rate
        record = read_record(folder)
        label = variant.label(entry.name if entry and quality is None else name)
        kind = METHODS.configured(record["method"], record["config"])
        # Only the catalog or the caller can say that checkpoints differ in nothing but their rate.
        family = curve or (entry.curve if entry else name)
        curve = variant.only(kind.rate_options, False).label(family)
        weights = (
            record.get("sha256")
            or (folder if folder.is_file() else folder / TENSORS).stat().st_mtime_ns
        )
        identity = (weights, record["config"], options.backbone, options.captions, options.regions)
        self.points = [Point(curve, label, identity)]
        self.at_once = options.batch_size or _USUAL_GROUP
        if quality is not None:
            self.points = [Point(curve, label, (*identity, quality))]
        elif kind.serves_any_rate and not variant.only(kind.rate_options).words:
            low, high = entry.bpp_range if entry and entry.bpp_range else (0, float("inf"))
            covered = sorted({min(max(rate, low), high) for rate in rates})
            self.points = [Point(curve, f"{label} at {r:g} bpp", identity, r) for r in covered]

    @cached_property
    def codec(self) -> Codec:
        place = self.options.device, None, self.options.backbone
        codec = load_codec(
            self.name, *place, changes=self.variant.config, compile=self.options.compile
        )
        data = codec.compress(Image.new("RGB", (64, 64)))
        codec.decompress(data)  # so that no time is a first call's
        return codec

    def release(self) -> None:
        self.__dict__.pop("codec", None)

    def _item(self, subject: Subject, point: Point) -> dict[str, Any]:
        codec, options = self.codec, self.options
        return {
            "image": subject.picture(),
            "max_bytes": point.setting and bytes_at(point.setting, *subject.size),
            "caption": subject.caption if options.captions and codec.captions.enabled else None,
            "roi": subject.box if options.regions and hasattr(codec.Options, "roi") else None,
            **self.variant.encoding,
        }

    def code_all(self, subjects: Sequence[Subject], point: Point) -> Sequence[Coded | ZooError]:
        """Each gets an equal share of the time."""
        codec, size = self.codec, self.options.batch_size
        items = list(ahead(partial(self._item, point=point), subjects))
        files, encoding = timed(
            lambda: list(codec.compress_many(items, batch_size=size, return_errors=True))
        )
        good = list(takewhile(lambda data: isinstance(data, bytes), files))
        pictures, decoding = timed(
            lambda: list(codec.decompress_many(good, batch_size=size, **self.variant.decoding))
        )
        seconds = {"encode_s": encoding / len(files), "decode_s": decoding / len(files)}
        return [*map(Coded, good, pictures, repeat(seconds)), *files[len(good) :][:1]]


class Baseline(Contender):
    """A learned codec has a model per quality, so it gives its three lowest, at full size."""

    def __init__(self, name: str, rates: Sequence[float]) -> None:
        self.anchor = anchor = baselines.baseline_named(name)
        self.points = (
            [
                Point(name, f"{name} quality {q}", None, i)
                for i, q in enumerate(anchor.qualities[:3])
            ]
            if anchor.learned
            else [Point(name, f"{name} at {rate:g} bpp", None, rate) for rate in rates]
        )
        self._searches: dict[str, baselines.Search] = {}

    def code(self, subject: Subject, point: Point) -> Coded:
        if subject.key not in self._searches:
            self._searches = {subject.key: baselines.Search(self.anchor, subject.picture())}
        search = self._searches[subject.key]
        if self.anchor.learned:
            data = search.file(0, point.setting)
        else:
            data = search.within(bytes_at(point.setting, *subject.size))
        decoded, decoding = timed(lambda: baselines.decode(self.anchor, data))
        return Coded(data, decoded, {"encode_s": search.seconds[data], "decode_s": decoding})


class External(Contender):
    """Another codec's folder, or a folder of such folders, one for each rate.

    For `a.jpg` it holds a reconstruction such as `a.png`. Every other `a.*` counts as rate.
    """

    def __init__(self, folder: Path, subjects: Sequence[Subject]) -> None:
        if not folder.is_dir():
            raise ZooError(f"{folder} is not a folder of another codec's results.")
        rates = [folder] if self._files(folder, subjects[0]) else sorted(folder.glob(f"*{os.sep}"))
        curve, self.points = folder.resolve().name, []
        for rate in rates or [folder]:
            files = [file for subject in subjects for file in self._files(rate, subject)]
            identity = [(str(file), file.stat().st_size, file.stat().st_mtime_ns) for file in files]
            name = curve if rate == folder else f"{curve}/{rate.name}"
            self.points.append(
                Point(curve, name, hashlib.sha256(repr(identity).encode()).digest(), rate)
            )

    def _files(self, folder: Path, subject: Subject) -> list[Path]:
        place = folder / subject.name
        found = place.parent.glob(f"{escape(place.stem)}.*")
        return sorted(file for file in found if file.stem in (place.stem, place.name))

    def code(self, subject: Subject, point: Point) -> Coded:
        files = self._files(point.setting, subject)
        pictures = [file for file in files if file.suffix.lower() in _PICTURES]
        if len(pictures) != 1 or len(files) < 2:
            raise ZooError(
                f"{point.setting} needs, for {subject.name}, one reconstruction "
                f"({', '.join(_PICTURES)}) and the compressed file, both named like it."
            )
        decoded = read_image(pictures[0])
        if decoded.size != subject.size:
            raise ZooError(
                f"{pictures[0]} is {decoded.size}, but this suite's image is {subject.size}."
            )
        return Coded(
            b"".join(read_bytes(file) for file in files if file != pictures[0]), decoded, {}
        )


def model_names(patterns: Sequence[str] | None) -> dict[str, str | None]:
    """Each with its curve, if a folder of checkpoints gives one. Patterns match bundled ones."""
    names: dict[str, str | None] = {}
    for pattern in ["*"] if patterns is None else patterns:
        is_pattern = "*" in pattern or "?" in pattern
        entries = catalog.current(catalog.matching(pattern, True))
        matches = [pattern if pattern in entry.qualities else entry.name for entry in entries]
        if is_pattern and not matches:
            raise ZooError(f"No bundled checkpoint matches {pattern!r}. See `zoo list`.")
        is_named = matches or catalog.find(pattern) or (user_path(pattern) / CONFIG).exists()
        inside = [] if is_named else sorted(user_path(pattern).glob(f"*/{TENSORS}"))
        names |= {str(file.parent): pattern for file in inside} or dict.fromkeys(
            matches or [pattern]
        )
    return names
