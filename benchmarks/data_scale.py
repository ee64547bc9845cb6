"""Seconds to the first batch, and peak memory, as data sets grow tenfold.

python benchmarks/data_scale.py SCRATCH

Each figure is from a new process that trains a bundled recipe for one small step. It writes 3 GB.
"""

import io
import json
import multiprocessing
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyarrow
import pyarrow.parquet
from PIL import Image

CAPTION = "a photo of a red barn beside a pond, with some trees behind it, number {}"
ONE_STEP = [
    *("resulic/nano-0.02bpp", "steps=1", "stages.pixels=false", "trainer.precision=32-true"),
    *("trainer.coded_images=0", "data.validation_images=2", "data.cached_views=0", "data.crop=128"),
]


def noise(side: int, seed: int) -> bytes:
    file, pixels = io.BytesIO(), np.random.default_rng(seed).integers(0, 256, (side, side, 3))
    Image.fromarray(pixels.astype(np.uint8)).save(file, "BMP")
    return file.getvalue()


def folder(path: Path, rows: int) -> None:
    """Hard links, a thousand to each subfolder, with a row of metadata.jsonl for each."""
    path.mkdir()
    with (path / "metadata.jsonl").open("w") as table:
        for number in range(rows):
            name = f"{number // 1000}/{number}.bmp"
            if not number % 1000:
                (first := path / name).parent.mkdir()
                first.write_bytes(noise(128, number))
            else:
                os.link(first, path / name)
            print(json.dumps({"file_name": name, "text": CAPTION.format(number)}), file=table)


def parquet(path: Path, megabytes: int) -> None:
    """One group of rows, which is the hardest to stream."""
    count = megabytes * 10
    images = [{"bytes": noise(183, number), "path": ""} for number in range(count)]
    table = pyarrow.table({"image": images, "text": [CAPTION.format(n) for n in range(count)]})
    pyarrow.parquet.write_table(table, path, row_group_size=count)


def measure(root: Path) -> str:
    start = time.perf_counter()
    places = [f"data.root={root}", f"output={root}-{time.time_ns()}"]
    command = [sys.executable, "-m", "zoo", "train", *ONE_STEP, *places]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    if status:
        sys.exit(f"Training on {root} failed")
    return f"{root.name:22}{time.perf_counter() - start:6.1f} s{usage.ru_maxrss / 1e6:6.2f} GB"


SETS: dict[str, tuple[Callable[[Path, int], None], int]] = {
    "100000-rows": (folder, 100_000),
    "1000000-rows": (folder, 1_000_000),
    "200-MB.parquet": (parquet, 200),
    "2000-MB.parquet": (parquet, 2000),
}

if __name__ == "__main__":
    scratch = Path(sys.argv[1])
    scratch.mkdir(exist_ok=True)
    for name, (write, size) in SETS.items():
        if not (scratch / name).exists():  # in a process of its own, whose memory must not count
            writer = multiprocessing.Process(target=write, args=(scratch / name, size))
            writer.start()
            writer.join()
    for name in SETS:
        print(measure(scratch / name), flush=True)
