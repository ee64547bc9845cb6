"""Time and memory of the bundled models, and of starting the command line.

python benchmarks/speed_nano.py [MODEL ...] [--large]
"""

import resource
import subprocess
import sys
import tempfile
import timeit
from argparse import ArgumentParser
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import median

import numpy as np
from PIL import Image

import zoo
from zoo.cli.convert import DEFAULT_MODEL
from zoo.resources import sample_photo

USUAL, LARGE, HUGE = (768, 512), (4000, 3000), (8000, 6000)
DEPENDENCIES = (
    "import lightning, compressai, vector_quantize_pytorch, av, omegaconf, pillow_heif; "
    "from diffusers import UNet2DConditionModel, AutoencoderKL, DDIMScheduler; "
    "from transformers import CLIPTextModel, CLIPTokenizer"
)


def seconds(function: Callable[[], object], repeat: int) -> float:
    return median(timeit.repeat(function, number=1, repeat=repeat))


def picture(width: int, height: int) -> Image.Image:
    """Mirrored copies of one photo, so that detail per pixel is the same at every size."""
    pixels = np.asarray(zoo.read_image(sample_photo()))
    return Image.fromarray(
        np.pad(pixels, ((0, height), (0, width), (0, 0)), "reflect")[:height, :width]
    )


def round_trip(name: str, size: tuple[int, int]) -> tuple[float, float, float]:
    """Warm seconds to compress and to decompress, and the process's peak gigabytes."""
    codec, photo, repeat = zoo.load(name), picture(*size), 7 if size == USUAL else 1
    codec.decompress(codec.compress(picture(*USUAL)))
    files: list[bytes] = []
    compress = seconds(lambda: files.append(codec.compress(photo)), repeat)
    decompress = seconds(lambda: codec.decompress(files[0]), repeat)
    return compress, decompress, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9


def report(name: str, sizes: list[tuple[int, int]]) -> None:
    per_pixel = []
    for size in sizes:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:  # for a peak of its own
            compress, decompress, peak = pool.submit(round_trip, name, size).result()
        per_pixel.append((compress + decompress) / (size[0] * size[1]))
        print(
            f"{name:24}{size[0]:5}×{size[1]:<5} compress {compress:6.2f} s, decompress "
            f"{decompress:6.2f} s, {peak:.1f} GB, per pixel ×{per_pixel[-1] / per_pixel[0]:.2f}",
            flush=True,
        )


def report_start_up(rounds: int = 5) -> None:
    """The commands take turns, so that a drift in the machine's speed hits them alike."""

    def run(arguments: list[str]) -> float:
        command = [sys.executable, *arguments]
        return seconds(lambda: subprocess.run(command, check=True, capture_output=True), 1)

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
