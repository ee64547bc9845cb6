"""Each superseded model against the one that has its alias now, with as many bytes and with fewer.

python benchmarks/generations.py IMAGES [EARLIER_MODEL ...] [--share 0.6]
"""

from argparse import ArgumentParser
from pathlib import Path

import numpy as np
from PIL import Image

import zoo
from zoo.codec.codec import Codec
from zoo.data.sets import open_photos
from zoo.evaluation.metrics import METRICS, Settings
from zoo.registry import catalog

SCORES = ("psnr", "lpips", "dists", "dino")


def main() -> None:
    moved = {e.name: e.former_aliases[0] for e in catalog.entries() if e.former_aliases}
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("images", type=Path)
    parser.add_argument("models", nargs="*", default=list(moved))
    parser.add_argument("--share", type=float, default=0.6, help="of the earlier model's bytes")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.models if name not in moved]:
        parser.error(f"{unknown[0]} is not among the earlier models: {', '.join(moved)}")
    pictures = [photo.read() for photo in open_photos(arguments.images)]
    metrics = [METRICS[name](Settings()) for name in SCORES]

    def figures(codec: Codec, data: bytes, original: Image.Image) -> list[float]:
        decoded = codec.decompress(data)
        return [len(data), *(float(metric.measure(decoded, original)) for metric in metrics)]

    def report(label: str, codec: Codec, files: list[bytes]) -> None:
        means = np.mean([figures(codec, *pair) for pair in zip(files, pictures, strict=True)], 0)
        row = "| {} | {:,.0f} | {:.2f} | {:.3f} | {:.3f} | {:.3f} |".format(label, *means)
        print(row, flush=True)

    print("| Model | Bytes | PSNR | LPIPS | DISTS | DINO |\n" + "|---" * 6 + "|")
    for name in arguments.models:
        earlier, newer = zoo.load(name), zoo.load(moved[name])
        report(f"`{name}`", earlier, files := [earlier.compress(picture) for picture in pictures])
        for share in (1, arguments.share):
            budgets = zip(pictures, (int(share * len(data)) for data in files), strict=True)
            own = [newer.compress(picture, max_bytes=budget) for picture, budget in budgets]
            report(f"`{newer.name}`, in {share:.0%} of its bytes", newer, own)


if __name__ == "__main__":
    main()
