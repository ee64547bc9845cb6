"""A benchmark's results as text, data files, plots and a report."""

from pathlib import Path

from zoo.evaluation.output import data_files, plots, report
from zoo.evaluation.results import Results
from zoo.io.files import atomic


def write_all(results: Results, folder: Path, pictures: int) -> None:
    files = {
        "images.csv": data_files.per_image_csv(results),
        "summary.csv": data_files.summary_csv(results),
        **data_files.compressai_json(results),
        **{f"plots/{metric.name}.svg": plots.svg(results, metric) for metric in results.metrics},
        "report.html": report.html(results, pictures),
    }
    for name, text in files.items():
        with atomic(folder / name, overwrite=True) as unfinished:
            unfinished.write_text(text, "utf-8", "replace", newline="")
