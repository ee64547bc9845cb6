"""A loss against the grid or hatch that a strided decoder lays over a picture.

Feature losses ask for texture, and the easiest one to make is the same in every cell of the
decoder's grid. A photo's cells have next to nothing in common.
"""

from torch import Tensor
from torch.nn import functional as F

_UNSEEN = (1 / 255) ** 2  # the energy of detail half a grey level high, in [-1, 1]


def _smooth(image: Tensor, side: int) -> Tensor:
    """Without padding, which would turn a sky's gradient into detail at the edges."""
    return F.avg_pool2d(F.avg_pool2d(image, (side, 1), stride=1), (1, side), stride=1)


def periodicity(image: Tensor, period: int) -> Tensor:
    """The mean correlation between the detail of two cells: 1 for a hatch, about 0 for a photo.

    A faint cell counts as much as a busy one, since a hatch shows most in a sky.
    """
    margin = period // 4
    if min(image.shape[2:]) < 2 * (period + margin):
        return image.new_zeros(())
    image = image.float()
    detail = image[..., margin:-margin, margin:-margin] - _smooth(image, 2 * margin + 1)
    cells = detail.unfold(2, period, period).unfold(3, period, period)
    cells = cells.permute(0, 2, 3, 1, 4, 5).flatten(3).flatten(1, 2)
    cells = cells * (cells.detach().square().mean(2, keepdim=True) + _UNSEEN).rsqrt()
    count = cells.shape[1]
    products = cells.sum(1).square() - cells.square().sum(1)  # of every two different cells
    return products.mean() / (count * (count - 1))
