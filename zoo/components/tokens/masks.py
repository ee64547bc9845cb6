"""Which tokens to drop, and how a grid with gaps is coded."""

from typing import Any

import numpy as np
import torch
from PIL import Image
from torch import Tensor
from torch.nn import functional as F

from zoo.bitstream.noise import splitmix64
from zoo.bitstream.range_coding import Distribution, Reader, Writer, weighted
from zoo.framing.frame import Frame
from zoo.framing.regions import region_picture

_SHARES = 256  # the mask ratio is stored in this many parts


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
