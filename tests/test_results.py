"""The docs must show the stored results, so that regenerating one cannot leave the other."""

import csv
from itertools import dropwhile, takewhile
from pathlib import Path

import pytest

import zoo

ROOT = Path(__file__).parents[1]
COLUMNS = ("Bytes", "bpp", "PSNR", "LPIPS", "DISTS", "DINO")


def table_in(page):
    lines = (ROOT / page).read_text(encoding="utf-8").splitlines()
    table = takewhile(bool, dropwhile(lambda line: not line.startswith("| Codec |"), lines))
    heading, _, *rows = ([cell.strip(" `") for cell in line.split("|")[1:-1]] for line in table)
    return [dict(zip(heading, row, strict=True)) for row in rows]


@pytest.mark.parametrize("page", ["README.md", "docs/nano.md"])
def test_the_table_shows_the_stored_results(page):
    with (ROOT / "benchmarks/results/summary.csv").open(newline="") as file:
        stored = {row["codec"]: row for row in csv.DictReader(file)}
    rows = table_in(page)
    assert rows
    for row in rows:
        for title in COLUMNS:
            digits = len(row[title].partition(".")[2])
            figure = float(stored[row["Codec"]][title.lower()])
            assert row[title] == f"{figure:,.{digits}f}", (row, title)


def test_every_bundled_model_has_a_row():
    listed = {row["Codec"].partition(" at ")[0] for row in table_in("docs/nano.md")}
    assert listed >= set(zoo.list_models(bundled=True))
