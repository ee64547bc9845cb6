"""Losses against the grid, hatch or stamp that a strided decoder lays over a picture.

Feature losses ask for texture, and the easiest one to make is the same in every cell of the
decoder's grid. A photo's cells have next to nothing in common.
"""

import torch
from torch import Tensor
from torch.nn import functional as F

_UNSEEN = (1 / 255) ** 2  # the energy of detail half a grey level high, in [-1, 1]
_CHANCE = 0.1  # about how far two unrelated cells correlate, either way
_FAINT_STAMP = 0.015  # a share of the detail that a batch cannot tell from chance


def _smooth(image: Tensor, side: int) -> Tensor:
    """Without padding, which would turn a sky's gradient into detail at the edges."""
    return F.avg_pool2d(F.avg_pool2d(image, (side, 1), stride=1), (1, side), stride=1)


def _detail(image: Tensor, margin: int) -> Tensor:
    image = image.float()
    return image[..., margin:-margin, margin:-margin] - _smooth(image, 2 * margin + 1)


def _cells(detail: Tensor, period: int) -> Tensor:
    """Images × rows × columns × values. The product of two cells is their correlation."""
    cells = detail.unfold(2, period, period).unfold(3, period, period).movedim(1, 3).flatten(3)
    energy = cells.detach().square().mean(3, keepdim=True) + _UNSEEN
    return cells * (cells.shape[3] * energy).rsqrt()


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
    cells = _cells(_detail(image, margin), period)
    (rows, columns), cells = cells.shape[1:3], cells.flatten(1, 2)
    pairs = (cells @ cells.mT).flatten(1).float()
    sums = _by_offset(pairs, rows, columns)
    counts = _by_offset(torch.ones_like(pairs[:1]), rows, columns)
    opposite = F.relu(-sums - _CHANCE * counts.sqrt())
    return (sums + 2 * opposite).sum(1).mean() / counts.sum()


def stamps(image: Tensor, period: int) -> Tensor:
    """The share of detail in motifs that keep their place in a cell, whatever their sign.

    A decoder hides them from `periodicity` by taking each cell's sign from its latent. In photos,
    two cells of one grid are no more alike than two of grids that are shifted against each other.
    """
    margin = max(period // 8, 1)
    if min(image.shape[2:]) < 3 * period + 2 * margin:
        return image.new_zeros(())
    detail = _detail(image, margin)
    down, across = torch.randint(1, period, (2,)).tolist()
    ours = _cells(detail[..., :-down, :-across], period)
    shifted = _cells(detail[..., down:, across:], period)
    # A straight edge makes the cells of a row or a column alike, so those pairs are left out.
    others = [1 - torch.eye(count, device=image.device) for count in ours.shape[1:3]]
    apart = torch.kron(*others).repeat(len(image), len(image))

    def likeness(first: Tensor, second: Tensor) -> Tensor:
        correlations = (first.flatten(0, 2) @ second.flatten(0, 2).T).float()
        return (apart * correlations.square()).sum() / apart.sum()

    excess = (likeness(ours, ours) + likeness(shifted, shifted)) / 2 - likeness(ours, shifted)
    return (F.relu(excess) + _FAINT_STAMP**2).sqrt() - _FAINT_STAMP
