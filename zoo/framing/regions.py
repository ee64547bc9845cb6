"""The part of a picture that a caller cares for."""

from numbers import Real
from typing import Any

import numpy as np
from PIL import Image, ImageDraw

from zoo.errors import ZooError
from zoo.io.images import read_image


def region_picture(roi: Any, size: tuple[int, int]) -> Image.Image:
    """A box, or a mask that is bright inside the region, as a grey picture."""
    if isinstance(roi, tuple | list):
        if len(roi) != 4 or not all(
            isinstance(edge, Real) and np.isfinite(float(edge)) for edge in roi
        ):
            raise ZooError(f"roi is {roi!r}. Give (left, top, right, bottom), or a mask image.")
        left, top, right, bottom = (round(float(edge)) for edge in roi)
        left, top, right, bottom = (
            max(left, 0),
            max(top, 0),
            min(right, size[0]),
            min(bottom, size[1]),
        )
        if left >= right or top >= bottom:
            raise ZooError(
                f"roi {tuple(roi)} covers nothing of the {size[0]}×{size[1]} picture. Give "
                "(left, top, right, bottom) in pixels."
            )
        region = Image.new("L", size)
        ImageDraw.Draw(region).rectangle((left, top, right - 1, bottom - 1), 255)
        return region
    if str(getattr(roi, "dtype", "")).endswith("bool"):
        roi = roi * 1.0
    region = read_image(roi).convert("L")
    if region.size != size:
        raise ZooError(
            f"The roi mask is {region.width}×{region.height} and the picture {size[0]}×{size[1]}. "
            "Give them one size."
        )
    if not region.getbbox():
        raise ZooError("The roi mask is all black. Paint the region white.")
    peak = max(region.tobytes())  # masks are saved as 0 and 1 as often as 0 and 255
    return region.point(lambda level: 255 * (2 * level >= peak))
