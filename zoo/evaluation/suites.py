"""Test protocols, and the images that they make of a folder."""

import atexit
import hashlib
import re
import shutil
import tempfile
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import Any

import yaml
from PIL import Image

from zoo.config import parse_config
from zoo.data.sets import PhotoSet
from zoo.errors import ZooError, check_choice, check_number
from zoo.io.files import read_bytes, read_text, user_path
from zoo.io.images import read_image
from zoo.io.resources import shipped


@dataclass
class Suite:
    name: str = "full size"
    side: int | None = None  # of the square that each image becomes
    fit: str = "crop"  # resize the short side and take the middle, or "stretch"
    rates: list[float] = field(
        default_factory=lambda: [0.0025, 0.005, 0.01, 0.02, 0.04, 0.08, 0.11]
    )
    metrics: list[str] = field(default_factory=list)  # by default, all
    fid_on: str = "patches"  # or whole "images"; KID follows it
    box_share: tuple[float, float] | None = None  # keep the images whose box covers this much
    images: int | None = None  # how many the data set has
    pixels: int | None = None  # how many each has, if that is fixed
    published_as: str | None = None  # the data set's name in published.csv
    published_curves: list[str] = field(default_factory=list)


def read_suite(name: str | None) -> Suite:
    if name is None:
        return Suite()
    path, folder = user_path(name), shipped("benchmarks/suites")
    if not path.is_file():
        check_choice("The suite", name, sorted(file.stem for file in folder.glob("*.yaml")))
        path = folder / f"{name}.yaml"
    try:
        settings = dict(yaml.safe_load(read_text(path)))
    except (yaml.YAMLError, TypeError, ValueError) as error:
        raise ZooError(f"{path} could not be read as a suite: {error}") from error
    suite = parse_config(Suite, settings, str(path))
    check_choice("fit", suite.fit, ("crop", "stretch"))
    check_choice("fid_on", suite.fid_on, ("patches", "images"))
    if suite.side is not None:
        check_number("side", suite.side, 1)
    return suite


@dataclass
class Subject:
    """One test image, under a protocol."""

    name: str
    path: Path
    suite: Suite
    caption: str = ""
    original_box: tuple[float, ...] | None = None

    def _source(self, size: tuple[int, int]) -> tuple[float, float, float, float]:
        """The part of the original that is kept."""
        if not self.suite.side or self.suite.fit == "stretch":
            return 0, 0, *size
        left, top = ((side - min(size)) / 2 for side in size)
        return left, top, left + min(size), top + min(size)

    def fitted(self, picture: Image.Image, resample: Image.Resampling) -> Image.Image:
        side = self.suite.side
        return (
            picture.resize((side, side), resample, self._source(picture.size)) if side else picture
        )

    def picture(self) -> Image.Image:
        return self.fitted(read_image(self.path), Image.Resampling.BICUBIC)

    @cached_property
    def _original_size(self) -> tuple[int, int]:
        return read_image(self.path).size

    def check(self) -> None:
        """Refuse an image that cannot be read."""
        _ = self._original_size

    @property
    def size(self) -> tuple[int, int]:
        return (self.suite.side, self.suite.side) if self.suite.side else self._original_size

    @property
    def box(self) -> tuple[int, int, int, int] | None:
        if self.original_box is None:
            return None
        source = self._source(self._original_size)

        def moved(edge: float, axis: int) -> int:
            share = (edge - source[axis]) / (source[axis + 2] - source[axis])
            return round(min(max(share, 0), 1) * self.size[axis])

        left, top, right, bottom = map(moved, self.original_box, (0, 1, 0, 1))
        return (left, top, right, bottom) if left < right and top < bottom else None

    @property
    def belongs(self) -> bool:
        if self.suite.box_share is None:
            return True
        (left, top, right, bottom), (low, high) = self.box or (0, 0, 0, 0), self.suite.box_share
        return low <= (right - left) * (bottom - top) / (self.size[0] * self.size[1]) <= high

    @cached_property
    def key(self) -> str:
        """Names the cached work on it, which any change to it must not find."""
        facts = (self.name, self.suite.side, self.suite.fit, self.caption, self.original_box)
        return hashlib.sha256(read_bytes(self.path) + repr(facts).encode()).hexdigest()[:20]


def _box(name: str, box: Any) -> tuple[float, ...] | None:
    if box is None:
        return None
    edges = box
    if isinstance(box, str):  # from a CSV file
        with suppress(ValueError):
            edges = [float(edge) for edge in re.split(r"[\s,;]+", box.strip("[]() "))]
    if not (
        isinstance(edges, list) and len(edges) == 4 and all(isinstance(e, Real) for e in edges)
    ):
        raise ZooError(f"The box of {name} is {box!r}. Give [left, top, right, bottom].")
    return tuple(edges)


def find_subjects(photos: PhotoSet, suite: Suite) -> tuple[list[Subject], list[str]]:
    """Those that can be read, and why the others cannot."""
    subjects, errors, unpacked = list[Subject](), [], None
    for photo in photos:
        path, inside = photo.path, photo.path.is_relative_to(photos.folder)
        name = (path.relative_to(photos.folder) if inside else path).as_posix()
        box = _box(name, photo.box)
        try:
            if photo.data is not None or photo.fault:  # each is read many times, in any order
                photo.read()
                unpacked = unpacked or _scratch_folder()
                path = unpacked / str(len(subjects))
                path.write_bytes(photo.file())
            subject = Subject(name, path, suite, photo.caption, box)
            subject.check()
            subjects.append(subject)
        except ZooError as error:
            errors.append(f"An image is left out: {error}")
    if not subjects:
        raise ZooError(errors[0])
    if not (chosen := [subject for subject in subjects if subject.belongs]):
        raise ZooError(f"No image has a `box` that covers a share of {suite.box_share} of it.")
    return chosen, errors


def _scratch_folder() -> Path:
    folder = tempfile.mkdtemp(prefix="zoo-images-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
