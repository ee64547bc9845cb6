"""A loss against the grid or hatch that a strided decoder lays over a picture.

Feature losses ask for texture, and the easiest one to make is the same in every cell of the
decoder's grid. A photo's cells have next to nothing in common.
"""

import torch
from torch import Tensor
from torch.nn import functional as F

_UNSEEN = (1 / 255) ** 2  # the energy of detail half a grey level high, in [-1, 1]
_CHANCE = 0.1  # about how far two unrelated cells correlate, either way


def _smooth(image: Tensor, side: int) -> Tensor:
    """Without padding, which would turn a sky's gradient into detail at the edges."""
    return F.avg_pool2d(F.avg_pool2d(image, (side, 1), stride=1), (1, side), stride=1)


def _by_offset(pairs: Tensor, rows: int, columns: int) -> Tensor:
    """Sums the values of all pairs of different cells that lie the same step apart."""
    cell = torch.arange(rows * columns, device=pairs.device)
    places = cell + cell // columns * columns  # rows twice as long, so that no two steps coincide
    steps = (places[:, None] - places).abs().flatten()
    return pairs.new_zeros(len(pairs), 2 * len(cell)).index_add(1, steps, pairs)[:, 1:]


def periodicity(image: Tensor, period: int) -> Tensor:
    """How strongly the detail of two cells correlates: 1 for a hatch, about 0 for a photo.

    A faint cell counts as much as a busy one, since a hatch shows most in a sky. Cells that are
    opposite beyond chance count too, or a motif could hide by flipping from cell to cell.
    """
    margin = period // 4
    if min(image.shape[2:]) < 2 * (period + margin):
        return image.new_zeros(())
    image = image.float()
    detail = image[..., margin:-margin, margin:-margin] - _smooth(image, 2 * margin + 1)
    cells = detail.unfold(2, period, period).unfold(3, period, period)
    rows, columns = cells.shape[2:4]
    cells = cells.permute(0, 2, 3, 1, 4, 5).flatten(3).flatten(1, 2)
    cells = cells * (cells.detach().square().mean(2, keepdim=True) + _UNSEEN).rsqrt()
    pairs = (cells @ cells.mT).flatten(1).float() / cells.shape[2]
    sums = _by_offset(pairs, rows, columns)
    counts = _by_offset(torch.ones_like(pairs[:1]), rows, columns)
    opposite = F.relu(-sums - _CHANCE * counts.sqrt())
    return (sums + 2 * opposite).sum(1).mean() / counts.sum()
