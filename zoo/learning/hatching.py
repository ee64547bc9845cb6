"""A loss against the fine parallel lines that a denoiser draws where a file says little.

Lines at one angle and spacing excite a feature network as much as a whole texture. Unlike the
patterns that `periodicity` finds, they drift across the decoder's grid.
"""

import torch
from torch import Tensor
from torch.nn import functional as F

_SIDE = 32
_CREST = 2.0  # times the mean over all angles. Gaussian grain passes it once in 23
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


def hatching(picture: Tensor, sketch: Tensor, original: Tensor) -> Tensor:
    """The mean strength by which waves of detail stand out from those at other angles.

    Waves that the sketch lacks and the original has are allowed: stripes, and sharper edges.
    """
    if min(picture.shape[2:]) < _SIDE:
        return picture.new_zeros((), dtype=torch.float32)
    with torch.autocast(picture.device.type, enabled=False):
        sketch = sketch.float()
        waves, lacking = _waves(picture.float() - sketch), _waves(original - sketch.detach())
        allowed = _CREST * _over_all_angles(waves.detach()) + lacking / 2 + _UNSEEN
        return (waves - allowed).relu().mean()
