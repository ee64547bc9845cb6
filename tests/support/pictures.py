"""Pictures for tests. None is stored in the repository."""

import numpy as np
from PIL import Image

from zoo.io.resources import sample_photo


def photo(width=256, height=256):
    """A real photograph, which matplotlib ships."""
    with Image.open(sample_photo()) as image:
        return image.convert("RGB").resize((width, height), Image.Resampling.LANCZOS)


def blobs(width, height, seed=0):
    colours = np.random.default_rng(seed).integers(0, 256, (4, 6, 3), np.uint8)
    return Image.fromarray(colours).resize((width, height), Image.Resampling.BICUBIC)


def psnr(first, second):
    error = np.square(np.asarray(first, float) - np.asarray(second, float)).mean()
    return 10 * np.log10(255**2 / max(error, 1e-10))
