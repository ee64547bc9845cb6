"""What sets of photos seldom show, and users send all the same."""

import string
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageEnhance, ImageFilter, ImageFont

_LETTERS = string.ascii_lowercase * 2 + string.ascii_uppercase * 2 + string.digits * 2 + ".,-:"


@dataclass
class Variety:
    """The share of crops that get each change."""

    grey: float = 0.0
    vivid: float = 0.0  # other hues, more saturated, and often dark
    blurred: float = 0.0  # partly or wholly out of focus
    flat: float = 0.0  # areas of one colour
    lettering: float = 0.0

    def __call__(self, crop: Image.Image, rng: np.random.Generator) -> Image.Image:
        changes = (
            (self.vivid, _vivid),
            (self.blurred, _blurred),
            (self.flat, _flat),
            (self.lettering, _lettered),
            (self.grey, lambda picture, _: picture.convert("L").convert("RGB")),
        )
        for share, change in changes:
            if share and rng.random() < share:
                crop = change(crop, rng)
        return crop


def _colour(rng: np.random.Generator) -> tuple[int, ...]:
    kind = rng.random()
    if kind < 0.35:
        return (int(rng.choice([0, 255])),) * 3
    return tuple(
        map(int, 255 * rng.integers(2, size=3) if kind < 0.7 else rng.integers(256, size=3))
    )


def _vivid(crop: Image.Image, rng: np.random.Generator) -> Image.Image:
    bands = crop.split()
    crop = Image.merge("RGB", [bands[index] for index in rng.permutation(3)])
    crop = ImageEnhance.Color(crop).enhance(rng.uniform(1, 3))
    return ImageEnhance.Brightness(crop).enhance(rng.uniform(0.3, 1.3))


def _blurred(crop: Image.Image, rng: np.random.Generator) -> Image.Image:
    sharp = Image.fromarray(255 * (rng.random((2, 2)) < 0.3).astype(np.uint8))
    soft = crop.filter(ImageFilter.GaussianBlur(rng.uniform(1, 8)))
    return Image.composite(crop, soft, sharp.resize(crop.size, Image.Resampling.BICUBIC))


def _flat(crop: Image.Image, rng: np.random.Generator) -> Image.Image:
    pen, size = ImageDraw.Draw(crop), np.array(crop.size)
    if rng.random() < 0.5:
        pen.rectangle((0, 0, *crop.size), _colour(rng))
    for _ in range(rng.integers(4)):
        corners = np.sort(rng.uniform(-0.4, 1.4, (2, 2)) * size, 0).ravel().tolist()
        (pen.rectangle if rng.random() < 0.7 else pen.ellipse)(corners, _colour(rng))
    return crop


@cache
def _fonts() -> list[Path]:
    """Matplotlib's own, which are the same on every machine."""
    from matplotlib import get_data_path

    folder = Path(get_data_path(), "fonts", "ttf")
    found = [*folder.glob("DejaVu*.ttf"), *folder.glob("STIXGeneral*.ttf")]
    return sorted(path for path in found if "Display" not in path.name)


def _lettered(crop: Image.Image, rng: np.random.Generator) -> Image.Image:
    for _ in range(rng.integers(1, 3)):
        height = float(np.exp(rng.uniform(np.log(12), np.log(90))))
        font = ImageFont.truetype(_fonts()[rng.integers(len(_fonts()))], height)
        lines = (rng.choice([*_LETTERS, *" " * 20], rng.integers(3, 16)) for _ in range(3))
        text = "\n".join(["".join(line) for line in lines][: rng.integers(1, 4)])
        layer = Image.new("RGBA", crop.size)
        pen, place = ImageDraw.Draw(layer), tuple(rng.uniform(-0.1, 0.7, 2) * crop.size)
        if rng.random() < 0.5:
            left, top, right, bottom = pen.textbbox(place, text, font)
            pen.rectangle((left - 8, top - 8, right + 8, bottom + 8), _colour(rng))
        pen.text(place, text, _colour(rng), font)
        layer = layer.rotate(rng.normal(0, 10) * (rng.random() < 0.5), Image.Resampling.BICUBIC)
        crop.paste(layer, mask=layer)
    return crop
