"""3 × 3 convolutions by Winograd's F(4, 3) (Lavin and Gray, 2016).

Each 4 × 4 tile of the output takes 36 products for a pair of channels, not 144.
"""

from collections.abc import Callable
from functools import cache

import torch
from torch import Tensor, nn
from torch.nn import functional as F

_TILES_AT_ONCE = 256  # so that the intermediate maps stay in cache

# At the points 0, ±1, ±2 and ∞: Bᵀ, 24 G and Aᵀ.
_DATA = (
    (4, 0, -5, 0, 1, 0),
    (0, -4, -4, 1, 1, 0),
    (0, 4, -4, -1, 1, 0),
    (0, -2, -1, 2, 1, 0),
    (0, 2, -1, -2, 1, 0),
    (0, 4, 0, -5, 0, 1),
)
_TAPS = ((6, 0, 0), (-4, -4, -4), (-4, 4, -4), (1, 2, 4), (1, -2, 4), (0, 0, 24))
_RESULT = ((1, 1, 1, 1, 1, 0), (0, 1, -1, 2, -2, 0), (0, 1, 1, 4, 4, 0), (0, 1, -1, 8, -8, 1))


@cache
def _both_ways(rows: tuple[tuple[int, ...], ...]) -> Tensor:
    matrix = torch.tensor(rows, dtype=torch.float32, device="cpu")
    return torch.kron(matrix, matrix)


def suits_winograd(layer: nn.Conv2d) -> bool:
    shape = (layer.kernel_size, layer.stride, layer.padding, layer.dilation, layer.groups)
    return shape == ((3, 3), (1, 1), (1, 1), (1, 1), 1) and layer.padding_mode == "zeros"


def transformed(weight: Tensor) -> Tensor:
    """36 × outputs × inputs."""
    taps = weight.permute(2, 3, 0, 1).reshape(9, -1)
    return (_both_ways(_TAPS) / 24**2 @ taps).view(36, *weight.shape[:2])


def winograd(
    x: Tensor, filters: Tensor, bias: Tensor, before: Callable[[Tensor], Tensor] = lambda x: x
) -> Tensor:
    """`before` works on each pixel alone, and is applied to a band while that is in cache."""
    (count, inputs, height, width), outputs = x.shape, len(bias)
    rows, columns = -(-height // 4), -(-width // 4)
    y = x.new_empty(count, rows, 4, columns, 4, outputs)
    band = max(1, _TILES_AT_ONCE // columns // count)
    for first in range(0, rows, band):
        top, bottom = 4 * first - 1, 4 * min(first + band, rows) + 1
        margins = (1, 4 * columns + 1 - width, max(-top, 0), max(bottom - height, 0))
        tiles = (
            F.pad(before(x[:, :, max(top, 0) : bottom]), margins).unfold(2, 6, 4).unfold(3, 6, 4)
        )
        tiles = tiles.permute(0, 2, 3, 4, 5, 1).reshape(-1, 36, inputs)
        spectra = torch.bmm(_both_ways(_DATA).expand(len(tiles), -1, -1), tiles)
        products = torch.bmm(spectra.transpose(0, 1), filters.mT)
        pixels = torch.bmm(_both_ways(_RESULT).expand(len(tiles), -1, -1), products.transpose(0, 1))
        pixels = pixels.view(count, -1, columns, 4, 4, outputs).transpose(2, 3)
        torch.add(pixels, bias, out=y[:, first : first + band])
    return y.view(count, 4 * rows, 4 * columns, outputs)[:, :height, :width].permute(0, 3, 1, 2)
