"""RGB to and from full-range BT.601 planes at 4:2:0, the same on every machine."""

import numpy as np
from PIL import Image


def to_planes(picture: Image.Image, size: tuple[int, int]) -> bytes:
    """Y, Cb and Cr in turn, after repeating the edges to an even `size`."""
    margins = ((0, size[1] - picture.height), (0, size[0] - picture.width), (0, 0))
    padded = Image.fromarray(np.pad(np.asarray(picture), margins, mode="edge"))
    luma, *chroma = padded.convert("YCbCr").split()
    return luma.tobytes() + b"".join(plane.reduce(2).tobytes() for plane in chroma)


def from_planes(planes: list[np.ndarray], size: tuple[int, int]) -> Image.Image:
    """Pillow resamples and converts 8-bit pictures in integer arithmetic."""
    luma, *chroma = map(Image.fromarray, planes)
    box = (0, 0, luma.width / 2, luma.height / 2)
    full = [plane.resize(luma.size, Image.Resampling.BILINEAR, box) for plane in chroma]
    padded = np.asarray(Image.merge("YCbCr", [luma, *full]).convert("RGB"))
    return Image.fromarray(padded[: size[1], : size[0]])
