"""Other people's published curves, for the protocols under which they compare."""

import csv
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from zoo.evaluation.suites import Subject, Suite
from zoo.io.files import read_text
from zoo.io.resources import shipped

_WHOLE_IMAGE_FID = ("mscoco30k-512",)


@dataclass
class PublishedCurve:
    method: str
    source: str
    points: dict[str, list[tuple[float, float]]]  # by metric: (bpp, value)

    @property
    def label(self) -> str:
        return f"{self.method} (published{', read off a plot' * self.source.startswith('APPROX')})"


def why_not_comparable(suite: Suite, subjects: Sequence[Subject]) -> str | None:
    if suite.published_as is None:
        return "no published curve is known to share this protocol"
    if len(subjects) != suite.images:
        return f"{suite.name} has {suite.images} images, and this run {len(subjects)}"
    if suite.pixels and any(s.size[0] * s.size[1] != suite.pixels for s in subjects):
        return f"these images are not the size of {suite.name}'s"
    return None


def published_curves(suite: Suite) -> list[PublishedCurve]:
    """Where several sources give a method, the first, so that no curve mixes two."""
    curves: dict[str, PublishedCurve] = {}
    theirs = "images" if suite.published_as in _WHOLE_IMAGE_FID else "patches"
    unlike = () if suite.fid_on == theirs else ("fid", "kid")
    for row in csv.DictReader(read_text(shipped("benchmarks/published.csv")).splitlines()):
        method = row["method"]
        if row["dataset"] == suite.published_as and method in suite.published_curves and row["bpp"]:
            curve = curves.setdefault(
                method, PublishedCurve(method, row["source"], defaultdict(list))
            )
            if row["source"] == curve.source and row["metric"] not in unlike:
                curve.points[row["metric"]].append((float(row["bpp"]), float(row["value"])))
    return list(curves.values())
