"""Losses against the fine parallel lines that a denoiser draws where a file says little.

Lines at one angle and spacing excite a feature network as much as a whole texture. Unlike the
patterns that `periodicity` finds, they drift across the decoder's grid.
"""

from collections.abc import Callable

import torch
from torch import Tensor
from torch.nn import functional as F

_SIDE = 32
_CREST = 2.0  # times the mean over all angles. Gaussian grain passes it once in 23
_BIAS = 0.1  # of a wave over a whole crop. In Gaussian grain, chance gives up to 0.09
_UNSEEN = 1 / 255  # half a grey level, in [-1, 1]


def _waves(detail: Tensor) -> Tensor:
    """The strength of each wave, in each of the squares that overlap by half."""
    squares = detail.mean(1).unfold(1, _SIDE, _SIDE // 2).unfold(2, _SIDE, _SIDE // 2)
    taper = torch.hann_window(_SIDE, device=detail.device)
    window = taper[:, None] * taper
    squares = squares - squares.mean((3, 4), keepdim=True)
    return torch.fft.rfft2(squares * (window / window.norm())).abs().flatten(3)


def _over_all_angles(waves: Tensor) -> Tensor:
    down, across = torch.fft.fftfreq(_SIDE), torch.fft.rfftfreq(_SIDE)
    ring = (_SIDE * torch.hypot(down[:, None], across)).round().long().flatten().to(waves.device)
    members = F.one_hot(ring).to(waves.dtype)
    return (waves @ (members / members.sum(0)))[..., ring]


def _detail_loss(
    excess: Callable[[Tensor, Tensor], Tensor], picture: Tensor, sketch: Tensor, original: Tensor
) -> Tensor:
    """The mean `excess` of the waves that a picture adds to its sketch, given those it lacks."""
    if min(picture.shape[2:]) < _SIDE:
        return picture.new_zeros((), dtype=torch.float32)
    with torch.autocast(picture.device.type, enabled=False):
        sketch = sketch.float()
        return excess(_waves(picture.float() - sketch), _waves(original - sketch.detach())).mean()


def hatching(picture: Tensor, sketch: Tensor, original: Tensor) -> Tensor:
    """The mean strength by which waves of detail stand out from those at other angles.

    Waves that the sketch lacks and the original has are allowed: stripes, and sharper edges.
    """

    def excess(added: Tensor, lacking: Tensor) -> Tensor:
        return (added - (_CREST * _over_all_angles(added.detach()) + lacking / 2 + _UNSEEN)).relu()

    return _detail_loss(excess, picture, sketch, original)


def _favour(waves: Tensor) -> Tensor:
    """Each wave's strength against that of all angles, with every square given an equal say."""
    return ((waves + _UNSEEN) / (_over_all_angles(waves.detach()) + _UNSEEN)).mean((1, 2))


def weave(picture: Tensor, sketch: Tensor, original: Tensor) -> Tensor:
    """The mean strength by which detail favours the same waves all over a picture.

    Such a bias is too slight for `hatching` in any one square, but the eye takes it for cloth.
    A bias that the sketch lacks and the original has is allowed.
    """

    def excess(added: Tensor, lacking: Tensor) -> Tensor:
        bias = (_favour(added) - _favour(lacking).clamp_min(1) - _BIAS).relu()
        return bias * _over_all_angles(added.detach().mean((1, 2)))

    return _detail_loss(excess, picture, sketch, original)
