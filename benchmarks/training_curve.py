"""Draws a run's validation figures across its stages, for a model's card.

python benchmarks/training_curve.py RUN docs/cards/NAME.svg [--figures loss bpp lpips]
"""

import csv
import json
from argparse import ArgumentParser
from pathlib import Path

import yaml
from matplotlib import rc_context
from matplotlib.figure import Figure

from zoo.errors import ZooError
from zoo.evaluation.output.plots import STYLE, as_svg
from zoo.io.files import atomic, read_text
from zoo.training.run_folder import ORDER, SETTINGS

Curves = dict[str, dict[int, float]]  # by figure, then by step


def validation_of(stage: Path) -> Curves:
    """Each resumption has its own log, which replaces the steps that it repeats."""
    curves: Curves = {}
    logs = stage.glob("logs/version_*/metrics.csv")
    for log in sorted(logs, key=lambda path: int(path.parent.name.removeprefix("version_"))):
        for row in csv.DictReader(read_text(log).splitlines()):
            for key, value in row.items():
                if key.startswith("val/") and value:
                    curve = curves.setdefault(key.removeprefix("val/"), {})
                    curve[int(row["step"]) + 1] = float(value)
    return curves


def draw(stages: dict[str, Curves], lengths: list[int], names: list[str]) -> Figure:
    logged = {name for curves in stages.values() for name in curves}
    if missing := [name for name in names if name not in logged]:
        raise ZooError(f"The run logged no {missing[0]}. It has: {', '.join(sorted(logged))}.")
    figure = Figure(figsize=(6.4, 0.8 + 1.7 * len(names)), layout="constrained")
    panels, start, legend = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0], 0, {}
    for index, (stage, curves) in enumerate(stages.items()):
        for panel, name in zip(panels, names, strict=True):
            panel.set_ylabel(name)
            panel.grid(True, alpha=0.3)
            if points := [(start + step, y) for step, y in sorted(curves.get(name, {}).items())]:
                (legend[stage],) = panel.plot(*zip(*points, strict=True), color=f"C{index}")
        start += lengths[index]
    panels[-1].set_xlabel("step")
    figure.legend(legend.values(), legend, loc="outside lower center", ncols=4, frameon=False)
    return figure


def figure_of(run: Path, names: list[str]) -> Figure:
    folders = [run / name for name in json.loads(read_text(run / ORDER))]
    lengths = [yaml.safe_load(read_text(folder / SETTINGS))["steps"] for folder in folders]
    return draw({folder.name: validation_of(folder) for folder in folders}, lengths, names)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path)
    parser.add_argument("svg", type=Path)
    parser.add_argument("--figures", nargs="+", default=["loss"])
    parser.add_argument("--force", action="store_true", help="replace the picture")
    arguments = parser.parse_args()
    with rc_context(STYLE), atomic(arguments.svg, overwrite=arguments.force) as unfinished:
        unfinished.write_text(as_svg(figure_of(arguments.run, arguments.figures)), encoding="utf-8")


if __name__ == "__main__":
    main()
