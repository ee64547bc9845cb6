"""Whether the bundled models' parts earn their place, and how well they fill a byte budget.

python benchmarks/ablations.py denoiser|transformer|region|budgets IMAGES [MODEL ...]

`region` needs a `box` for each image in metadata.jsonl.
"""

from argparse import ArgumentParser
from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import fmean

import torch
from PIL import Image

import zoo
from zoo.bitstream.container import unpack
from zoo.codec.codec import Codec
from zoo.data.sets import open_photos
from zoo.evaluation.metrics import METRICS, Settings
from zoo.evaluation.suites import Subject, Suite, find_subjects

BUDGETS, MASK_RATIO = (140, 340, 1000), 0.3


def score(name: str, pictures: Iterable[Image.Image], subjects: Sequence[Subject]) -> str:
    metric = METRICS[name](Settings())
    values = [
        metric.measure(picture, subject.picture(), subject)
        for picture, subject in zip(pictures, subjects, strict=True)
    ]
    return f"{metric.title} {metric.summarise(values):.{metric.digits}f}"


def denoiser(codec: Codec, subjects: Sequence[Subject]) -> dict[str, str]:
    files = [codec.compress(subject.picture()) for subject in subjects]
    return {
        label: score("lpips", (codec.decompress(data, steps=steps) for data in files), subjects)
        for label, steps in (("default", None), ("steps=0", 0))
    }


def transformer(codec: Codec, subjects: Sequence[Subject]) -> dict[str, str]:
    """The commonest token is that of these very images, which favours it."""
    whole = [unpack(codec.compress(subject.picture())) for subject in subjects]
    tokens = torch.cat([codec.receive(file).maps["tokens"].ravel() for file in whole])
    files = [codec.compress(s.picture(), mask="random", mask_ratio=MASK_RATIO) for s in subjects]
    figures = {}
    for label, fill in (("transformer", None), ("commonest", int(tokens.bincount().argmax()))):
        codec.config.fill_with = fill
        pictures = [codec.decompress(data) for data in files]
        figures[label] = ", ".join(score(name, pictures, subjects) for name in ("psnr", "lpips"))
    return figures


def region(codec: Codec, subjects: Sequence[Subject]) -> dict[str, str]:
    figures = {}
    for label in ("box", "random"):
        files = [
            codec.compress(
                subject.picture(),
                roi=subject.box if label == "box" else None,
                mask="random",
                mask_ratio=MASK_RATIO,
            )
            for subject in subjects
        ]
        inside = score("roi_psnr", map(codec.decompress, files), subjects)
        figures[label] = f"{inside}, {fmean(map(len, files)):.0f} bytes"
    return figures


def budgets(codec: Codec, subjects: Sequence[Subject]) -> dict[str, str]:
    figures = {}
    for budget in BUDGETS:
        sizes = [len(codec.compress(subject.picture(), max_bytes=budget)) for subject in subjects]
        figures[f"{budget} bytes"] = f"mean {fmean(sizes) / budget:.1%}, longest {max(sizes)}"
    return figures


STUDIES = {
    "denoiser": (denoiser, "*"),
    "transformer": (transformer, "mridc-*"),
    "region": (region, "mridc-*"),
    "budgets": (budgets, "*"),
}


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=STUDIES)
    parser.add_argument("images", type=Path)
    parser.add_argument("models", nargs="*")
    arguments = parser.parse_args()
    (study, pattern), subjects = (
        STUDIES[arguments.study],
        find_subjects(open_photos(arguments.images), Suite())[0],
    )
    for name in arguments.models or zoo.list_models(pattern, bundled=True):
        figures = study(zoo.load(name), subjects)
        print(f"{name:23} " + "; ".join(f"{k}: {v}" for k, v in figures.items()), flush=True)


if __name__ == "__main__":
    main()
