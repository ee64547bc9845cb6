"""What a file for many rates tells a denoiser, beside its symbols."""

import torch
from torch import Tensor
from torch.nn import functional as F

from zoo.framing.roughness import GRADES

HINT_CHANNELS = 2


def cell_hints(quality: Tensor, roughness: Tensor, size: torch.Size) -> Tensor:
    """From one value for each cell to maps of `size`. Smooth, so that the blocks do not show."""
    blurred = F.avg_pool2d(F.pad(roughness, (1, 1, 1, 1), mode="replicate"), 3, stride=1)
    cells = torch.cat([4 * quality - 2, (roughness + blurred - (GRADES - 1)) / 2], 1)
    return F.interpolate(cells, size, mode="bilinear")
