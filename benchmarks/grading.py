"""What the options of a model for many rates are worth.

python benchmarks/grading.py IMAGES [--model NAME] [--parts PART ...]

The parts are qualities, faithful, rival, realism, effort and region, which needs
a `box` for each image in metadata.jsonl.
"""

from argparse import ArgumentParser
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from PIL import Image

import zoo
from zoo.bitstream.container import bytes_at
from zoo.codec.codec import Codec
from zoo.data.photos import Photo
from zoo.data.sets import open_photos
from zoo.evaluation import baselines
from zoo.evaluation.contenders import timed
from zoo.evaluation.metrics import Settings
from zoo.evaluation.metrics.dino import Dino
from zoo.evaluation.metrics.fidelity import Dists, Lpips, Psnr

RATE = 0.02
MORE_BYTES = (0.85, 1.0, 1.15, 1.4, 1.8)  # the curve that a refined file is set against
QUALITY_STEP = 1
FAITHFUL_RATES = (0.002, 0.005, 0.01, 0.02, 0.04, 0.1)
RIVALS = "resulic-nano-*"


def scores(decoded: Image.Image, original: Image.Image) -> list[float]:
    return [metric.of(decoded, original) for metric in (Psnr, Lpips, Dists)]


def file_at(codec: Codec, picture: Image.Image, rate: float = RATE, **options: object) -> bytes:
    return codec.compress(picture, max_bytes=bytes_at(rate, *picture.size), **options)


def described(figures: Sequence[float]) -> str:
    return "{:.2f} dB, LPIPS {:.3f}, DISTS {:.3f}".format(*figures)


def qualities(codec: Codec, photos: Sequence[Photo]) -> None:
    def point(picture: Image.Image, quality: int) -> list[float]:
        data = codec.compress(picture, quality=quality)
        rate = 8 * len(data) / (picture.width * picture.height)
        return [rate, Psnr.of(codec.decompress(data, realism=0), picture)]

    steps = range(0, 101, QUALITY_STEP)
    curves = np.array([[point(one, q) for q in steps] for one in map(Photo.read, photos)])
    for quality, (rate, psnr) in zip(steps, curves.mean(0), strict=True):
        if quality % 25 == 0:
            print(f"quality {quality:3}: {rate:.4f} bpp, {psnr:.2f} dB without realism")
    gains = np.diff(curves[..., 1])
    print(f"The mean rises at each step by at least {gains.mean(0).min():.3f} dB.")
    print(f"A single photo's rises in {(gains > 0).mean():.1%}, by at least {gains.min():.3f} dB.")


def faithful(codec: Codec, photos: Sequence[Photo]) -> None:
    av1 = baselines.baseline_named("av1")

    def psnrs(picture: Image.Image) -> list[list[float]]:
        search, found = baselines.Search(av1, picture), []
        for rate in FAITHFUL_RATES:
            ours = codec.decompress(file_at(codec, picture, rate), realism=0)
            theirs = baselines.decode(av1, search.within(bytes_at(rate, *picture.size)))
            found.append([Psnr.of(ours, picture), Psnr.of(theirs, picture)])
        return found

    means = np.mean([psnrs(photo.read()) for photo in photos], 0)
    for rate, (ours, theirs) in zip(FAITHFUL_RATES, means, strict=True):
        print(f"{rate} bpp: {ours:.2f} dB without realism, {ours - theirs:+.2f} against AV1")


def rival(codec: Codec, photos: Sequence[Photo]) -> None:
    """Each budget is the size of the rival's own file."""
    dino = Dino(Settings())

    def point(coder: Codec, data: bytes, picture: Image.Image) -> list[float]:
        decoded = coder.decompress(data)
        return [len(data), float(dino.measure(decoded, picture)), *scores(decoded, picture)]

    for other in map(zoo.load, zoo.list_models(RIVALS, bundled=True)):
        found = []
        for picture in map(Photo.read, photos):
            theirs = other.compress(picture)
            ours = codec.compress(picture, max_bytes=len(theirs))
            found.append([point(other, theirs, picture), point(codec, ours, picture)])
        for coder, (size, score, *figures) in zip((other, codec), np.mean(found, 0), strict=True):
            print(f"{coder.name}: {size:.0f} bytes, {described(figures)}, DINO {score:.3f}")


def realism(codec: Codec, photos: Sequence[Photo]) -> None:
    files = [(file_at(codec, picture), picture) for picture in map(Photo.read, photos)]
    for share in (0, 0.5, 1):
        found = [scores(codec.decompress(data, realism=share), picture) for data, picture in files]
        print(f"realism {share}: {described(np.mean(found, 0))}")


def at_psnr(curve: np.ndarray, psnr: float) -> list[float]:
    """Interpolates rows whose second column is their PSNR. `np.interp` alone would clip."""
    known = curve[:, 1]
    if (np.diff(known) <= 0).any() or not known[0] <= psnr <= known[-1]:
        raise SystemExit(f"The plain files' PSNRs, {known.round(2)}, must rise past {psnr:.2f}.")
    return [float(np.interp(psnr, known, column)) for column in curve.T]


def effort(codec: Codec, photos: Sequence[Photo]) -> None:
    """Each refined file against the plain one of the same PSNR, which is interpolated."""

    def point(picture: Image.Image, data: bytes) -> list[float]:
        return [np.log(len(data)), *scores(codec.decompress(data), picture)]

    rows: dict[int, list[list[Any]]] = {1: [], 2: []}
    for picture in map(Photo.read, photos):
        curve = np.array([point(picture, file_at(codec, picture, RATE * n)) for n in MORE_BYTES])
        for level, found in rows.items():
            data, seconds = timed(partial(file_at, codec, picture, effort=level))
            refined = point(picture, data)
            plain = at_psnr(curve, refined[1])
            found.append([1 - np.exp(refined[0] - plain[0]), seconds, *refined[1:], *plain[1:]])
    for level, found in rows.items():
        saved, seconds, *figures = np.mean(found, 0)
        print(f"effort {level}: {saved:.1%} fewer bytes, in {seconds:.0f} s")
        print(f"  {described(figures[:3])}; without it, {described(figures[3:])}")


def region(codec: Codec, photos: Sequence[Photo]) -> None:
    def point(photo: Photo, roi: object) -> list[float]:
        picture = photo.read()
        data = file_at(codec, picture, roi=roi)
        pair = codec.decompress(data), picture
        inside = (one.crop(photo.box) for one in pair)
        return [len(data), Psnr.of(next(inside), next(inside)), Psnr.of(*pair)]

    for label, is_given in (("without roi", False), ("with roi", True)):
        found = [point(photo, photo.box if is_given else None) for photo in photos]
        size, inside, whole = np.mean(found, 0)
        print(f"{label}: {size:.0f} bytes, {inside:.2f} dB in the box, {whole:.2f} dB in all")


def main() -> None:
    parts = {part.__name__: part for part in (qualities, faithful, rival, realism, effort, region)}
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("images")
    parser.add_argument("--model", default="onestep")
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts)[:-1])
    arguments = parser.parse_args()
    codec, photos = zoo.load(arguments.model), list(open_photos(arguments.images))
    for name in arguments.parts:
        parts[name](codec, photos)


if __name__ == "__main__":
    main()
