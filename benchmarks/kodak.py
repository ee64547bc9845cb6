"""Regenerates benchmarks/results: every current bundled model and AV1, on the Kodak images.

python benchmarks/kodak.py KODAK [--models NAME ...] [--work FOLDER]

A rerun resumes from the work folder, which also gets the full report.
"""

import csv
from argparse import ArgumentParser
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from statistics import fmean

from PIL import Image

import zoo
from zoo.bitstream.container import bytes_at
from zoo.errors import ZooError
from zoo.evaluation import benchmark
from zoo.evaluation.contenders import Point
from zoo.evaluation.demo import av1_panel, draw, panel
from zoo.evaluation.output import data_files, plots, tables, write_all
from zoo.evaluation.results import PointResult, Results
from zoo.io.files import atomic, read_text
from zoo.registry import catalog

RESULTS = Path(__file__).parent / "results"
BASELINE = "av1"
# AV1 needs the last two to reach our models' LPIPS, so that BD-rate covers their whole curves.
RATES = (0.002, 0.005, 0.01, 0.02, 0.04, 0.07, 0.1, 0.17, 0.3)
METRICS = ("psnr", "ms_ssim", "lpips", "dists", "dino")
STRIP, STRIP_RATE = ("resulic", "onestep"), 0.02
STRIP_IMAGE, STRIP_WINDOW = 21, (130, 60, 470, 400)  # kodim22: sky, foliage and a building


def strip(original: Image.Image) -> Image.Image:
    budget = bytes_at(STRIP_RATE, *original.size)
    panels = [av1_panel(original, budget)]
    for codec in map(zoo.load, STRIP):
        data = codec.compress(original, max_bytes=budget)
        panels.append(panel(codec.name, codec.decompress(data), len(data), original))
    return draw([replace(one, picture=one.picture.crop(STRIP_WINDOW)) for one in panels])


def stored_points(table: str) -> list[PointResult]:
    """From the text of images.csv."""
    rows = defaultdict(list)
    for row in csv.DictReader(table.splitlines()):
        point = Point(row.pop("curve"), row.pop("codec"), identity=None)
        rows[point].append({key: float(value) for key, value in row.items() if key != "image"})
    return [
        PointResult(point, [], own, {key: fmean(row[key] for row in own) for key in own[0]})
        for point, own in rows.items()
    ]


def joined(results: Results, stored: list[PointResult]) -> Results:
    """New figures replace stored ones of the same name. Those of superseded models go."""
    gone = {entry.name for entry in catalog.entries() if entry.is_superseded}
    kept = [result for result in stored if result.point.name.partition(" at ")[0] not in gone]
    by_name = {result.point.name: result for result in (*kept, *results.points)}
    curves: dict[str, list[PointResult]] = {result.point.curve: [] for result in by_name.values()}
    for result in sorted(by_name.values(), key=lambda result: result.means["bpp"]):
        curves[result.point.curve].append(result)
    curves[BASELINE] = curves.pop(BASELINE)
    return replace(results, curves=curves, reference=BASELINE)


def store(results: Results) -> None:
    files = {
        "images.csv": data_files.per_image_csv(results),
        "summary.csv": data_files.summary_csv(results),
        "lpips.svg": plots.svg(results, results.metrics[METRICS.index("lpips")]),
        "tables.txt": f"{tables.for_terminal(results)}\n",
    }
    for name, text in files.items():
        with atomic(RESULTS / name, overwrite=True) as unfinished:
            unfinished.write_bytes(text.encode())
    with atomic(RESULTS / "strip.png", overwrite=True) as unfinished:
        strip(results.subjects[STRIP_IMAGE].picture()).save(unfinished, optimize=True)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("kodak", type=Path)
    parser.add_argument("--models", nargs="+", help="measure only these, and keep the other rows")
    parser.add_argument("--work", type=Path, default=Path("runs/kodak"))
    arguments = parser.parse_args()
    plan = benchmark.Plan(arguments.kodak, arguments.work, "kodak", rates=RATES, metrics=METRICS)
    plan.models = arguments.models
    plan.baselines = () if arguments.models else (BASELINE,)
    outcome = benchmark.run(plan)
    assert outcome, "there is one process"
    results, _ = outcome
    write_all(results, arguments.work, pictures=4)
    if arguments.models:
        results = joined(results, stored_points(read_text(RESULTS / "images.csv")))
    print(tables.for_terminal(results))
    if results.notes:
        raise ZooError("The run is incomplete, so the stored results are left as they are.")
    store(results)


if __name__ == "__main__":
    main()
