"""`decompress_many` against a loop over `decompress`, in this checkout and in another.

python benchmarks/speed_many.py [MODEL ...] [--against CHECKOUT]

Each contender has a process of its own, and they take turns, since a shared host's speed drifts.
"""

import os
import pickle
import resource
import subprocess
import sys
import tempfile
import time
from argparse import ArgumentParser
from itertools import cycle, islice
from pathlib import Path

import numpy as np

import zoo

MODELS = [  # by full name, which means the same weights in 0.1
    "resulic-nano-0.02bpp",
    "diffeic-nano-0.02bpp",
    "perco-nano-0.01bpp",
    "assr-eic-nano",
    "mridc-nano-0.01bpp",
]
COUNT, SIDE, TURNS = 200, 256, 5


def serve(name: str, way: str, folder: str) -> None:
    """For each line of input, decode that range of the files. Print seconds and peak megabytes."""
    codec, files = zoo.load(name), pickle.loads(Path(folder, "files").read_bytes())
    for line in sys.stdin:
        chosen, start = islice(cycle(files), *map(int, line.split())), time.perf_counter()
        pictures = codec.decompress_many(chosen) if way == "many" else map(codec.decompress, chosen)
        for number, picture in enumerate(pictures):
            if number == 7:
                kept = picture
        seconds = time.perf_counter() - start
        kept.save(Path(folder, f"{way}.bmp"))
        print(seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3, flush=True)


def ask(process: subprocess.Popen[str], first: int, last: int) -> list[float]:
    assert process.stdin
    assert process.stdout
    print(first, last, file=process.stdin, flush=True)
    return [float(word) for word in process.stdout.readline().split()]


def compare(name: str, against: Path | None, folder: str, long_run: bool) -> str:
    from zoo.io.resources import sample_photo  # an older checkout keeps it elsewhere

    photo, corners = (
        zoo.read_image(sample_photo()),
        np.random.default_rng(0).integers(0, 256, (COUNT, 2)),
    )
    crops = (photo.crop((left, top, left + SIDE, top + SIDE)) for left, top in corners)
    Path(folder, "files").write_bytes(pickle.dumps(list(zoo.load(name).compress_many(crops))))
    checkouts = {
        "many": Path(zoo.__file__).parents[1],
        "loop": against or Path(zoo.__file__).parents[1],
    }
    processes = {
        way: subprocess.Popen(
            [sys.executable, __file__, "--serve", name, way, folder],
            env=os.environ | {"PYTHONPATH": str(checkout.resolve())},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        for way, checkout in checkouts.items()
    }
    share = COUNT // TURNS
    for process in processes.values():
        ask(process, 0, 16)
    turns = [[ask(p, n * share, (n + 1) * share) for p in processes.values()] for n in range(TURNS)]
    many, loop = np.sum(turns, 0)[:, 0]
    first, second = (np.asarray(zoo.read_image(f"{folder}/{way}.bmp"), int) for way in processes)
    report = f"{name:18} loop {loop:5.1f} s, many {many:5.1f} s, ratio {loop / many:.2f}"
    report += f", pixels off by {np.abs(first - second).max()}"
    if long_run:
        peaks = [ask(processes["many"], 0, count)[1] for count in (COUNT, 10 * COUNT)]
        report += "; peak {:.0f} MB, and {:.0f} after ten times the files".format(*peaks)
    for process in processes.values():
        process.communicate()
    return report


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=MODELS)
    parser.add_argument("--against", type=Path, help="the loop's zoo (default: this one)")
    arguments = parser.parse_args()
    for name in arguments.models:
        with tempfile.TemporaryDirectory() as folder:
            print(compare(name, arguments.against, folder, name == arguments.models[0]), flush=True)


if __name__ == "__main__":
    serve(*sys.argv[2:]) if "--serve" in sys.argv else main()
