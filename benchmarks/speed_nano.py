"""Time and memory of the bundled models, and of starting the command line.

python benchmarks/speed_nano.py [MODEL ...] [--large]
"""

import resource
import subprocess
import sys
import tempfile
import timeit
from argparse import ArgumentParser
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from statistics import mean, median

import numpy as np
from PIL import Image

import zoo
from zoo.evaluation.contenders import timed
from zoo.io.resources import sample_photo
from zoo.registry.choice import DEFAULT_MODEL

USUAL, LARGE, HUGE = (768, 512), (4000, 3000), (8000, 6000)
ROUNDS = {USUAL: 7, LARGE: 3, HUGE: 1}
DEPENDENCIES = (
    "import lightning, compressai, vector_quantize_pytorch, av, omegaconf, pillow_heif; "
    "from diffusers import UNet2DConditionModel, AutoencoderKL, DDIMScheduler; "
    "from transformers import CLIPTextModel, CLIPTokenizer"
)


def picture(width: int, height: int) -> Image.Image:
    """Mirrored copies of one photo, so that detail per pixel is the same at every size."""
    pixels = np.asarray(zoo.read_image(sample_photo()))
    return Image.fromarray(
        np.pad(pixels, ((0, height), (0, width), (0, 0)), "reflect")[:height, :width]
    )


def round_trips(name: str, size: tuple[int, int]) -> list[float]:
    """Median seconds each way, time per pixel against the usual size, and peak gigabytes.

    A shared host's speed drifts, so each round trip is set against as many pixels of the usual
    size, half just before it and half just after.
    """
    codec, usual, photo = zoo.load(name), picture(*USUAL), picture(*size)
    area = size[0] * size[1] / (USUAL[0] * USUAL[1])
    half = max(1, round(area / 2))

    def usual_seconds() -> float:
        return timeit.timeit(lambda: codec.decompress(codec.compress(usual)), number=half) / half

    codec.decompress(codec.compress(usual))
    rounds, before = [], usual_seconds()
    for _ in range(ROUNDS[size]):
        data, compress = timed(lambda: codec.compress(photo))
        decompress = timed(partial(codec.decompress, data))[1]
        after = usual_seconds()
        rounds.append(
            (compress, decompress, (compress + decompress) / area / mean((before, after)))
        )
        before = after
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    return [*map(median, zip(*rounds, strict=True)), peak]


def report(name: str, sizes: list[tuple[int, int]]) -> None:
    for size in sizes:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:  # for a peak of its own
            compress, decompress, ratio, peak = pool.submit(round_trips, name, size).result()
        print(
            f"{name:24}{size[0]:5}×{size[1]:<5} compress {compress:6.2f} s, decompress "
            f"{decompress:6.2f} s, {peak:.1f} GB" + f", per pixel ×{ratio:.2f}" * (size != USUAL),
            flush=True,
        )


def report_start_up(rounds: int = 5) -> None:
    """The commands take turns, so that a drift in the machine's speed hits them alike."""

    def run(arguments: list[str]) -> float:
        command = [sys.executable, *arguments]
        return timed(lambda: subprocess.run(command, check=True, capture_output=True))[1]

    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "photo.zic")
        file.write_bytes(zoo.load(DEFAULT_MODEL).compress(picture(*USUAL)))
        ours = (["--help"], ["list"], ["info", str(file)], ["decompress", str(file), "--force"])
        commands = {f"zoo {words[0]}": ["-m", "zoo", *words] for words in ours}
        commands["its dependencies"] = ["-c", DEPENDENCIES]
        times = [[run(arguments) for arguments in commands.values()] for _ in range(rounds)]
    for label, taken in zip(commands, zip(*times, strict=True), strict=True):
        print(f"{label:17}{median(taken):6.2f} s ({min(taken):.2f} to {max(taken):.2f})")


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=zoo.list_models(bundled=True))
    parser.add_argument("--large", action="store_true", help="also 12 and 48 megapixels")
    arguments = parser.parse_args()
    for name in arguments.models:
        huge = [HUGE] * (name in (DEFAULT_MODEL, *zoo.list_models(DEFAULT_MODEL)))
        report(name, [USUAL, LARGE, *huge] if arguments.large else [USUAL])
    report_start_up()


if __name__ == "__main__":
    main()
