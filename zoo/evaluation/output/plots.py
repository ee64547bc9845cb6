"""Quality against rate."""

import io
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from zoo.evaluation.metrics import Metric
from zoo.evaluation.results import Results

STYLE: Any = {
    "text.parse_math": False,  # names are users' text
    "svg.fonttype": "none",
    "svg.hashsalt": "zoo",
    "font.size": 11,
}
_PUBLISHED_MARKERS = "s^vDPX*h"


def as_svg(figure: Figure) -> str:
    file = io.StringIO()
    figure.savefig(file, format="svg", metadata={"Date": None, "Creator": None})
    return file.getvalue()


def svg(results: Results, metric: Metric) -> str:
    with rc_context(STYLE):
        figure = Figure(figsize=(6.4, 5.6), layout="constrained")
        axes, lines, labels = figure.subplots(), [], []
        for index, curve in enumerate(results.curves):
            if series := results.series(curve, metric):
                lines += axes.plot(
                    *zip(*series, strict=True), "o-", color=f"C{index}", markersize=4
                )
                labels.append(curve if len(curve) <= 32 else f"…{curve[-31:]}")
        highest = max(result.means["bpp"] for result in results.points)
        for index, published in enumerate(results.published):
            series = sorted(
                p for p in published.points.get(metric.name, []) if p[0] < 1.5 * highest
            )
            if series:
                marker = _PUBLISHED_MARKERS[index % len(_PUBLISHED_MARKERS)]
                style: Any = {
                    "color": "0.45",
                    "linewidth": 1,
                    "marker": marker,
                    "fillstyle": "none",
                }
                lines += axes.plot(*zip(*series, strict=True), linestyle="--", **style)
                labels.append(published.label)
        better = "higher" if metric.higher_is_better else "lower"
        axes.set(
            xscale="log", xlabel="bits per pixel", ylabel=f"{metric.title} ({better} is better)"
        )
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.grid(alpha=0.3)
        figure.legend(lines, labels, loc="outside lower center", ncols=2, frameon=False)
        return as_svg(figure)
