"""A finished benchmark's figures."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from zoo.bitstream.container import bits_per_pixel
from zoo.data.folders import counted
from zoo.errors import ZooError
from zoo.evaluation.bd_rate import BdRate, bd_rate
from zoo.evaluation.contenders import Point
from zoo.evaluation.metrics import Metric
from zoo.evaluation.published import PublishedCurve, published_curves, why_not_comparable
from zoo.evaluation.suites import Subject, Suite
from zoo.evaluation.work import Item, Work


@dataclass
class PointResult:
    point: Point
    items: list[Item]
    rows: list[dict[str, float]]  # one for each image
    means: dict[str, float]


@dataclass
class Results:
    suite: Suite
    subjects: list[Subject]
    metrics: list[Metric]  # those that have values
    curves: dict[str, list[PointResult]]  # each by rising rate
    published: list[PublishedCurve]
    notes: list[str]  # what is missing, and why
    reference: str  # the curve that BD-rates are against

    @property
    def points(self) -> list[PointResult]:
        return [result for curve in self.curves.values() for result in curve]

    def series(self, curve: str, metric: Metric) -> list[tuple[float, float]]:
        means = (result.means for result in self.curves[curve])
        return [(mean["bpp"], mean[metric.name]) for mean in means if metric.name in mean]

    def bd_rates(self) -> dict[str, dict[str, BdRate | str]]:
        """By curve and metric: the figure, or why there is none."""
        table: dict[str, dict[str, BdRate | str]] = defaultdict(dict)
        tested = [curve for curve in self.curves if curve != self.reference]
        for curve in tested if self.reference in self.curves else []:
            for metric in self.metrics:
                try:
                    pair = (self.series(name, metric) for name in (self.reference, curve))
                    table[curve][metric.name] = bd_rate(*pair)
                except ZooError as error:
                    table[curve][metric.name] = str(error)
        return dict(table)


@dataclass(frozen=True)
class _Gap:
    """Why a metric has no figure, or one for only some of the images."""

    reason: str
    left_out: int | None = None  # None: all of them

    def describe(self, titles: Sequence[str]) -> str:
        *others, last = titles
        names = f"{', '.join(others)} and {last}" if others else last
        if self.left_out is None:
            return f"{names} {'are' if others else 'is'} missing: {self.reason}"
        verb = "leave" if others else "leaves"
        return f"{names} {verb} out {counted(self.left_out, 'image')}: {self.reason}"


def _describe(gaps: dict[str, _Gap]) -> list[str]:
    """One line for all the metrics that lack the same thing."""
    titles = defaultdict(list)
    for title, gap in gaps.items():
        titles[gap].append(title)
    return [gap.describe(names) for gap, names in titles.items()]


def _point_result(
    work: Work,
    point: Point,
    subjects: Sequence[Subject],
    metrics: Sequence[Metric],
    gaps: dict[str, _Gap],
) -> PointResult:
    items = [work.item(point, subject) for subject in subjects]
    rows = [
        {"bytes": item.size, "bpp": bits_per_pixel(item.size, *subject.size), **item.seconds}
        for item, subject in zip(items, subjects, strict=True)
    ]
    means = {name: fmean(row[name] for row in rows) for name in rows[0]}
    for metric in metrics:
        pairs = [(row, item.measurement(metric)) for row, item in zip(rows, items, strict=True)]
        found = [(row, value) for row, value in pairs if value is not None]
        if len(found) < len(rows):
            left_out = len(rows) - len(found) if found else None
            gaps[metric.title] = _Gap(str(work.undefined.get(metric.name)), left_out)
        for row, value in found if metric.per_image else []:
            row[metric.name] = float(value)
        try:
            means |= {metric.name: metric.summarise([value for _, value in found])} if found else {}
        except ZooError as error:
            gaps[metric.title] = _Gap(str(error))
    return PointResult(point, items, rows, means)


def collect(
    work: Work,
    suite: Suite,
    subjects: list[Subject],
    points: Sequence[Point],
    metrics: Sequence[Metric],
    reference: str,
) -> Results:
    gaps = {m.title: _Gap(work.unavailable[m.name]) for m in metrics if m.name in work.unavailable}
    metrics = [metric for metric in metrics if metric.title not in gaps]
    notes = []
    curves = defaultdict(list)
    for point in points:
        if point.name in work.failed:
            notes.append(f"{point.name} is missing: {work.failed[point.name]}")
        else:
            curves[point.curve].append(_point_result(work, point, subjects, metrics, gaps))
    for curve in curves.values():
        curve.sort(key=lambda result: result.means["bpp"])
    measured = {name for curve in curves.values() for result in curve for name in result.means}
    if obstacle := why_not_comparable(suite, subjects):
        notes.append(f"No published curves are drawn: {obstacle}")
    return Results(
        suite,
        subjects,
        [metric for metric in metrics if metric.name in measured],
        dict(curves),
        [] if obstacle else published_curves(suite),
        _describe(gaps) + notes,
        reference,
    )
