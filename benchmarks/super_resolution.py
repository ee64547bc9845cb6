"""Downscale, code with an anchor, and enlarge with any super-resolution program.

python benchmarks/super_resolution.py IMAGES OUT --anchor vvc --qualities 47 52 \\
    --command "realesrgan-ncnn-vulkan -i {input} -o {output}"

This is the pipeline of ASSR-EIC's Table III. `zoo benchmark IMAGES --external OUT` scores it, with
the same --suite. The program may enlarge by any factor. Without one, enlarging is bicubic.
"""

import shlex
import subprocess
import sys
import tempfile
from argparse import ArgumentParser
from itertools import product
from pathlib import Path

from PIL import Image

from zoo import ZooError, read_image
from zoo.bitstream.range_coding import Writer
from zoo.components.anchors import anchor_named
from zoo.components.anchors.rescaled import Rescaled
from zoo.data.sets import open_photos
from zoo.evaluation.suites import find_subjects, read_suite
from zoo.io.files import atomic, user_path


def enlarged(small: Image.Image, command: str) -> Image.Image:
    with tempfile.TemporaryDirectory() as folder:
        source, target = f"{folder}/small.png", f"{folder}/large.png"
        small.save(source)
        words = [
            w.replace("{input}", source).replace("{output}", target) for w in shlex.split(command)
        ]
        try:
            subprocess.run(words, check=True)
        except (OSError, subprocess.CalledProcessError) as error:
            raise ZooError(f"--command failed: {error}") from error
        return read_image(target)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("images", type=user_path)
    parser.add_argument("output", type=user_path)
    parser.add_argument("--suite")
    parser.add_argument("--anchor", default="av1")
    parser.add_argument("--qualities", type=int, nargs="+", required=True)
    parser.add_argument("--scales", type=float, nargs="+", default=[1.2, 1.5, 2])
    parser.add_argument("--command", help="with {input} and {output}, both PNG files")
    arguments = parser.parse_args()
    subjects, _ = find_subjects(open_photos(arguments.images), read_suite(arguments.suite))
    anchor = anchor_named(arguments.anchor)
    with atomic(arguments.output) as output:
        for subject, quality, scale in product(subjects, arguments.qualities, arguments.scales):
            anchor.check_quality(quality)
            coded = Rescaled.encode(subject.picture(), anchor, quality, scale, "bicubic")
            picture = coded.small()
            if arguments.command:
                picture = enlarged(picture, arguments.command)
            place = Path(output, f"quality {quality} scale {scale:g}", subject.name)
            place.parent.mkdir(parents=True, exist_ok=True)
            coded.write(writer := Writer())
            place.with_suffix(".bin").write_bytes(writer.finish())
            picture.resize(subject.size, Image.Resampling.BICUBIC).save(place.with_suffix(".png"))


if __name__ == "__main__":
    try:
        main()
    except ZooError as error:
        sys.exit(str(error))
