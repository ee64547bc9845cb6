"""A loss that asks for the right texture in each place, but not for the same strokes.

After Wasserstein distortion (Qiu et al., 2023; Ballé et al., 2025), with one size of window.
LPIPS compares features point by point, which invented texture cannot match. DISTS compares
their statistics over a whole picture, which one grain spread everywhere can satisfy.
"""

import torch
from torch import Tensor
from torch.nn import functional as F

_FAINT = 1e-3  # of the reference's mean energy. A root is infinitely steep at zero
_EMPTY = 1e-12


def _in_windows(features: Tensor, side: int) -> Tensor:
    """Means over squares that overlap by half."""
    height, width = features.shape[2:]
    half = max(side // 2, 1)
    blocks = F.avg_pool2d(features, (min(half, height), min(half, width)), ceil_mode=True)
    return F.avg_pool2d(blocks, [min(2, count) for count in blocks.shape[2:]], stride=1)


def local_distances(features: Tensor, reference: Tensor, side: int) -> Tensor:
    """The squared distance between each channel's Gaussians in windows of `side` positions.

    It is a share of the window's energy, so a smooth sky counts as much as a hedge.
    The result is B × 1 × rows × columns of windows.
    """
    both = features.float(), reference.float()
    means = [_in_windows(each, side) for each in both]
    energies = [_in_windows(each.square(), side) for each in both]
    floor = _FAINT * energies[1].mean() + _EMPTY
    deviations = [
        torch.sqrt((energy - mean.square()).clamp_min(0) + floor)
        for energy, mean in zip(energies, means, strict=True)
    ]
    distance = (means[0] - means[1]).square() + (deviations[0] - deviations[1]).square()
    whole = (energies[0].detach() + energies[1]).mean(1, keepdim=True)
    return distance.mean(1, keepdim=True) / (whole + _EMPTY)


def local_distance(features: Tensor, reference: Tensor, side: int) -> Tensor:
    return local_distances(features, reference, side).mean()
