"""Training one model for every rate: which qualities a batch gets, and what each is worth."""

from dataclasses import dataclass

import torch
from torch import Tensor

from zoo.bitstream.pyramid import TOP_LEVEL
from zoo.framing.levels import CONTRAST


@dataclass
class ManyRatesConfig:
    weights: tuple[float, float] = (0.05, 100.0)  # of the MSE against bpp, at quality 0 and 1
    regions: float = 0.1  # the share of pictures in which a box is coded more finely

    def weight(self, quality: Tensor) -> Tensor:
        lowest, highest = self.weights
        return lowest * (highest / lowest) ** quality

    def cost(self, bpp: Tensor, errors: Tensor, quality: Tensor) -> Tensor:
        """Rate and distortion, scaled so that no quality drowns the others. `errors` is by cell."""
        weight = self.weight(quality)
        distortion = (weight * errors).mean((1, 2, 3))
        return ((bpp + distortion) * weight.mean((1, 2, 3)).rsqrt()).mean()

    def tempered(self, sketch: Tensor, quality: Tensor) -> Tensor:
        """The same values, with less gradient below the middle quality.

        A denoiser's losses weigh the same at every quality. They would outweigh the faithful
        picture's error at a low one, and buy the lowest rates out of the model's range.
        """
        share = self.weight(quality).mean((1, 2, 3), True) / self.weight(quality.new_tensor(0.5))
        return sketch.detach().lerp(sketch, share.sqrt().clamp_max(1).to(sketch.dtype))

    def draw(self, count: int, rows: int, columns: int) -> Tensor:
        """count × 1 × rows × columns, from 0 to 1. A batch covers the range evenly."""
        quality = ((torch.randperm(count) + torch.rand(count)) / count).view(-1, 1, 1, 1)
        inside = _stripe(count, rows)[:, None, :, None] & _stripe(count, columns)[:, None, None]
        has_region = torch.rand(count, 1, 1, 1) < self.regions
        # A crop sees one corner of a real box, so it may as well lie within or around this one.
        is_coarse = has_region & (inside == (torch.rand(count, 1, 1, 1) < 0.25))
        return (quality - is_coarse * CONTRAST / TOP_LEVEL).clamp_min(0)


def _stripe(count: int, length: int) -> Tensor:
    ends, places = torch.rand(count, 2).sort().values * 1.5 - 0.25, torch.linspace(0, 1, length)
    return (ends[:, :1] <= places) & (places <= ends[:, 1:])
