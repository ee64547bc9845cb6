"""Regenerates benchmarks/results: every bundled model and AV1, on the Kodak images.

python benchmarks/kodak.py KODAK [--work FOLDER]

A rerun resumes from the work folder, which also gets the full report.
"""

from argparse import ArgumentParser
from pathlib import Path

from PIL import Image

from zoo.errors import ZooError
from zoo.evaluation import benchmark
from zoo.evaluation.demo import Panel, draw
from zoo.evaluation.output import tables, write_all
from zoo.evaluation.results import Results
from zoo.io.files import atomic
from zoo.io.images import read_image

RESULTS = Path(__file__).parent / "results"
# AV1 needs the last two to reach our models' LPIPS, so that BD-rate covers their whole curves.
RATES = (0.002, 0.005, 0.01, 0.02, 0.04, 0.07, 0.1, 0.17, 0.3)
METRICS = ("psnr", "ms_ssim", "lpips", "dists", "dino")
KEPT = ("summary.csv", "images.csv", "plots/lpips.svg")
STRIP = ("av1 at 0.02 bpp", "resulic-nano-0.02bpp", "assr-eic-nano at 0.02 bpp")
STRIP_IMAGE, STRIP_WINDOW = 21, (130, 60, 470, 400)  # kodim22: sky, foliage and a building


def strip(results: Results) -> Image.Image:
    panels, by_name = [], {result.point.name: result for result in results.points}
    for name in STRIP:
        item, row = by_name[name].items[STRIP_IMAGE], by_name[name].rows[STRIP_IMAGE]
        figures = f"{item.size} bytes, {row['psnr']:.1f} dB, LPIPS {row['lpips']:.3f}"
        panels.append(Panel(name, read_image(item.picture).crop(STRIP_WINDOW), figures))
    return draw(panels)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("kodak", type=Path)
    parser.add_argument("--work", type=Path, default=Path("runs/kodak"))
    arguments = parser.parse_args()
    plan = benchmark.Plan(arguments.kodak, arguments.work, "kodak", rates=RATES, metrics=METRICS)
    outcome = benchmark.run(plan)
    assert outcome, "there is one process"
    results, _ = outcome
    text = tables.for_terminal(results)
    print(text)
    if results.notes:
        raise ZooError("The run is incomplete, so the stored results are left as they are.")
    write_all(results, arguments.work, pictures=4)
    files = {Path(name).name: (arguments.work / name).read_bytes() for name in KEPT}
    for name, content in (files | {"tables.txt": f"{text}\n".encode()}).items():
        with atomic(RESULTS / name, overwrite=True) as unfinished:
            unfinished.write_bytes(content)
    with atomic(RESULTS / "strip.png", overwrite=True) as unfinished:
        strip(results).save(unfinished, optimize=True)


if __name__ == "__main__":
    main()
