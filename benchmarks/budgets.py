"""How well the current bundled models fill a byte budget.

python benchmarks/budgets.py IMAGES [MODEL ...] [--budgets BYTES ...]
"""

from argparse import ArgumentParser
from pathlib import Path
from statistics import fmean

import zoo
from zoo.data.sets import open_photos
from zoo.evaluation.contenders import model_names

BUDGETS = (140, 340, 1000)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("images", type=Path)
    parser.add_argument("models", nargs="*", default=list(model_names(None)))
    parser.add_argument("--budgets", nargs="+", type=int, default=BUDGETS)
    arguments = parser.parse_args()
    pictures = [photo.read() for photo in open_photos(arguments.images)]
    for name in arguments.models:
        codec = zoo.load(name)
        for budget in arguments.budgets:
            sizes = [len(codec.compress(picture, max_bytes=budget)) for picture in pictures]
            print(f"{name:23}{budget:5} bytes: mean {fmean(sizes) / budget:.1%}, most {max(sizes)}")


if __name__ == "__main__":
    main()
