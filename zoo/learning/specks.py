"""A loss against the scratches and dots that a denoiser scatters over a smooth sketch.

A few bright marks excite a feature network as much as a whole texture, for less squared error.
So LPIPS and DISTS reward them wherever a file says little.
"""

from torch import Tensor
from torch.nn import functional as F

_CREST = 2.5  # times the mean height of the detail nearby. Gaussian grain passes it once in 22
_UNSEEN = 1 / 255  # half a grey level, in [-1, 1]


def _nearby(image: Tensor, block: int) -> Tensor:
    """The mean over three blocks each way."""
    blocks = F.avg_pool2d(image, block, ceil_mode=True)
    means = F.avg_pool2d(blocks, 3, stride=1, padding=1, count_include_pad=False)
    return F.interpolate(means, image.shape[2:], mode="bilinear")


def specks(picture: Tensor, sketch: Tensor) -> Tensor:
    """The mean height by which detail stands out from the detail around it.

    Near the sketch's edges more is allowed, so that they can be sharpened.
    """
    sketch = sketch.float()
    heights, fixed = (picture.float() - sketch).abs(), sketch.detach()
    variance = (_nearby(fixed.square(), 4) - _nearby(fixed, 4).square()).mean(1, keepdim=True)
    usual = _nearby(heights.detach().mean(1, keepdim=True), 8)
    allowed = _CREST * usual + variance.clamp_min(0).sqrt() / 2 + _UNSEEN
    return (heights - allowed).relu().mean()
