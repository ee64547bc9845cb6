"""Which tokens to drop, and how a grid with gaps is coded."""

from numbers import Real
from typing import Any

import numpy as np
import torch
from PIL import Image, ImageDraw
from torch import Tensor
from torch.nn import functional as F

from zoo.bitstream.noise import splitmix64
from zoo.bitstream.range_coding import Distribution, Reader, Writer, weighted
from zoo.errors import ZooError
from zoo.framing.frame import Frame
from zoo.io.images import read_image

_SHARES = 256  # the mask ratio is stored in this many parts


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
    if isinstance(roi, np.ndarray | Tensor) and roi.dtype in (np.bool_, torch.bool):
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


def _coverage(region: Image.Image, frame: Frame, stride: int) -> Tensor:
    canvas = Image.new("F", (frame.width, frame.height))
    canvas.paste(region.convert("F").resize(frame.content, Image.Resampling.BOX))
    return torch.from_numpy(np.array(canvas.reduce(stride))) / 255


def _edges(image: Tensor, stride: int) -> Tensor:
    """The mean Sobel magnitude under each token."""
    grey = F.pad(image.mean(1, keepdim=True, dtype=torch.float32), (1, 1, 1, 1), "replicate")
    kernel = grey.new_tensor([[-1, 0, 1], [-2, 0, 2], [-1, 0, 1]])
    rows, bands = 4 * stride, []  # in bands, so that a large picture's gradients stay in cache
    for top in range(0, image.shape[2], rows):
        band = grey[:, :, top : top + rows + 2]
        gradient = F.conv2d(band, torch.stack([kernel, kernel.T])[:, None])
        bands.append(F.avg_pool2d(torch.hypot(*gradient.split(1, 1)), stride)[0, 0])
    return torch.cat(bands).float().cpu()


def drop_order(image: Tensor, frame: Frame, stride: int, roi: Any, mask: str) -> np.ndarray:
    """Token positions, the first to be dropped first: padding, then by region, then by `mask`."""
    keys = [splitmix64(0, 0, frame.area // stride**2)]
    if mask == "edges":
        keys.append(_edges(image.detach(), stride).numpy().ravel())
    if roi is not None:
        keys.append(_coverage(region_picture(roi, frame.size), frame, stride).numpy().ravel())
    keys.append(_coverage(Image.new("L", (1, 1), 255), frame, stride).numpy().ravel() > 0)
    return np.lexsort(keys)


def _distribution(share: int, codes: int) -> Distribution:
    """MASK has probability α, and each code (1 − α) / K."""
    return weighted([_SHARES - share] * codes + [share * codes])


def write_masked(
    tokens: Tensor, order: np.ndarray, ratio: float, codes: int, writer: Writer
) -> None:
    symbols = tokens.cpu().numpy().flatten()
    dropped = round(ratio * len(symbols))
    symbols[order[:dropped]] = codes
    share = round(_SHARES * dropped / len(symbols))
    share = min(max(share, dropped > 0), _SHARES - (dropped < len(symbols)))
    writer.number(share, _SHARES + 1)
    writer.symbols(symbols, _distribution(share, codes))


def read_masked(reader: Reader, height: int, width: int, codes: int) -> Tensor:
    """1 × height × width, with `codes` where a token was dropped."""
    distribution = _distribution(reader.number(_SHARES + 1), codes)
    return torch.from_numpy(reader.symbols(height * width, distribution)).view(1, height, width)
