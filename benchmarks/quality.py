"""Mean rate and quality of a checkpoint on a folder of images, from real file sizes.

python benchmarks/quality.py IMAGES [-m MODEL] [--autoencoder] [--save FOLDER]
"""

from argparse import ArgumentParser
from pathlib import Path
from statistics import fmean

import torch

from zoo import load, read_image
from zoo.bitstream.container import bits_per_pixel
from zoo.components.pixels import to_picture, to_tensor
from zoo.evaluation.metrics import LEARNED, score
from zoo.files import atomic
from zoo.training.photos import find_photos


@torch.no_grad()
def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("images", type=Path)
    parser.add_argument("-m", "--model", default="resulic-0.02bpp")
    parser.add_argument("--steps", type=int)
    parser.add_argument("--autoencoder", action="store_true", help="score the backbone's alone")
    parser.add_argument("--learned", nargs="*", choices=LEARNED, default=list(LEARNED))
    parser.add_argument("--save", type=Path, help="a folder for the decoded pictures")
    arguments = parser.parse_args()

    codec, rows = load(arguments.model), []
    for photo in find_photos(arguments.images):
        original, rate = read_image(photo.path), {}
        if arguments.autoencoder:
            decoded = to_picture(codec.backbone.decode(codec.backbone.encode(to_tensor(original))))
        else:
            data = codec.compress(original)
            decoded = codec.decompress(data, steps=arguments.steps)
            rate = {"bytes": len(data), "bpp": bits_per_pixel(len(data), *original.size)}
        rows.append(rate | score(decoded, original, arguments.learned))
        if arguments.save:
            with atomic(arguments.save / f"{photo.path.stem}.png") as partial:
                decoded.save(partial)
    for name in rows[0]:
        print(f"{name:8} {fmean(row[name] for row in rows):.4f}")


if __name__ == "__main__":
    main()
