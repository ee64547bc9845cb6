"""An ONNX export against the PyTorch model: agreement, and the cost of a cold start.

python benchmarks/portable.py IMAGES [--model NAME] [--python SMALL_INSTALL/bin/python]
"""

import os
import subprocess
import sys
import tempfile
from argparse import ArgumentParser
from pathlib import Path
from statistics import median

import numpy as np
from PIL import Image

import zoo
import zoo.portable
from zoo.bitstream.container import bytes_at, unpack
from zoo.codec.codec import Codec
from zoo.data.sets import open_photos
from zoo.evaluation.contenders import timed
from zoo.evaluation.metrics.fidelity import Psnr
from zoo.portable.codec import PortableCodec
from zoo.registry.onnx_export import export_onnx

RATES = (0.005, 0.02, 0.1)
ROUNDS = 7
# A child's `ru_maxrss` starts from its parent's, so it reports its own peak.
DECODE = (
    "import sys; from zoo.cli import main; assert not main(sys.argv[1:]); "
    "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
)


def report_agreement(full: Codec, small: PortableCodec, pictures: list[Image.Image]) -> None:
    same, psnrs = [], []
    for picture in pictures:
        for rate in RATES:
            for writer in (full, small):
                data = writer.compress(picture, max_bytes=bytes_at(rate, *picture.size))
                file = unpack(data)
                same.append(
                    np.array_equal(full.receive(file).maps["y_hat"], small.receive(file)[2])
                )
                decoded = full.decompress(data), small.decompress(data)
                psnrs.append(Psnr.of(*decoded))
    print(
        f"Of {len(same)} files, half from each runtime, both read the same latents in {sum(same)}."
    )
    print(f"Their pictures agree to at least {min(psnrs):.1f} dB.")


def report_cold_start(python: str, export: Path, file: Path) -> None:
    """The commands take turns, so that a drift in the machine's speed hits them alike."""

    def run(*command: str | Path) -> tuple[bytes, float]:
        return timed(
            lambda: subprocess.check_output(command, cwd=export, stderr=subprocess.DEVNULL)
        )

    decoding, importing, peaks = [], [], []
    for _ in range(ROUNDS):
        output, seconds = run(python, "-c", DECODE, "decompress", file, "-m", export, "--force")
        decoding.append(seconds)
        peaks.append(int(output.split()[-1]) * 1024 / 1e6)
        importing.append(run(sys.executable, "-c", "import torch")[1])
    print(f"zoo decompress: {median(decoding):.2f} s, {max(peaks):.0f} MB at most")
    print(f"import torch: {median(importing):.2f} s")


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("images")
    parser.add_argument("--model", default="onestep")
    parser.add_argument("--python", default=sys.executable, type=os.path.abspath)
    arguments = parser.parse_args()
    full = zoo.load(arguments.model)
    pictures = [photo.read() for photo in open_photos(arguments.images)]
    with tempfile.TemporaryDirectory() as folder:
        export, file = Path(folder, "export"), Path(folder, "photo.zic")
        export_onnx(arguments.model, export)
        report_agreement(full, zoo.portable.load(export), pictures)
        file.write_bytes(full.compress(pictures[0]))
        report_cold_start(arguments.python, export, file)


if __name__ == "__main__":
    main()
