"""The docs must show the stored results, so that regenerating one cannot leave the other."""

import csv
import runpy
from dataclasses import replace
from itertools import dropwhile, takewhile
from pathlib import Path

import pytest

from zoo.evaluation.contenders import model_names
from zoo.evaluation.results import Results

ROOT = Path(__file__).parents[1]
COLUMNS = ("Bytes", "bpp", "PSNR", "LPIPS", "DISTS", "DINO")


def table_in(page):
    lines = (ROOT / page).read_text(encoding="utf-8").splitlines()
    table = takewhile(bool, dropwhile(lambda line: not line.startswith("| Codec |"), lines))
    heading, _, *rows = ([cell.strip(" `") for cell in line.split("|")[1:-1]] for line in table)
    return [dict(zip(heading, row, strict=True)) for row in rows]


def summary():
    with (ROOT / "benchmarks/results/summary.csv").open(newline="") as file:
        return {row["codec"]: row for row in csv.DictReader(file)}


@pytest.mark.parametrize("page", ["README.md", "docs/nano.md"])
def test_the_table_shows_the_stored_results(page):
    stored, rows = summary(), table_in(page)
    assert rows
    for row in rows:
        for title in COLUMNS:
            digits = len(row[title].partition(".")[2])
            figure = float(stored[row["Codec"]][title.lower()])
            assert row[title] == f"{figure:,.{digits}f}", (row, title)


def test_the_results_are_those_of_the_current_models():
    listed = [row["Codec"] for row in table_in("docs/nano.md")]
    for names in (listed, summary()):
        assert {name.partition(" at ")[0] for name in names} == {*model_names(None), "av1"}


def test_measuring_one_model_again_keeps_every_other_current_row():
    script = runpy.run_path(str(ROOT / "benchmarks/kodak.py"))
    stored = script["stored_points"]((ROOT / "benchmarks/results/images.csv").read_text())
    again = replace(stored[1], means=stored[1].means | {"psnr": 99.0})
    fresh = Results(None, [], [], {again.point.curve: [again]}, [], [], again.point.curve)
    superseded = replace(again, point=again.point._replace(name="resulic-nano-0.02bpp"))
    results = script["joined"](fresh, [*stored, superseded])
    expected = {name: float(row["psnr"]) for name, row in summary().items()}
    found = {result.point.name: result.means["psnr"] for result in results.points}
    assert found == pytest.approx(expected | {again.point.name: 99.0})
    assert results.reference == "av1"
