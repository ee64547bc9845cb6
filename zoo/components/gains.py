"""One model for many rates."""

import torch
from torch import Tensor, nn

from zoo.bitstream.pyramid import LOG_STEP_LIMIT


def between_anchors(anchors: Tensor, quality: Tensor) -> Tensor:
    """Straight lines between the rows of A × C, at B × 1 × H × W places from 0 to 1."""
    places = torch.arange(len(anchors), device=quality.device)
    shares = (1 - (quality.movedim(1, -1) * (len(anchors) - 1) - places).abs()).clamp_min(0)
    with torch.autocast(quality.device.type, enabled=False):
        return (shares.to(anchors.dtype) @ anchors).movedim(-1, 1)


class GainVectors(nn.Module):
    """A learned gain for each channel, at any quality (Cui et al., 2021).

    g(q) = exp(Σ hat_a(q) · log g_a), over evenly spaced anchors a. They start on a geometric line
    from `lowest` to `highest`. Quality is B × 1 × H × W, or B × 1 × 1 × 1, from 0 to 1.

    >>> gains = GainVectors(channels=8, lowest=0.25, highest=4.0)
    >>> found = gains(torch.full((2, 1, 1, 1), 0.75))
    >>> found.shape, round(found.max().item(), 3)
    (torch.Size([2, 8, 1, 1]), 2.0)
    """

    def __init__(
        self, channels: int, *, lowest: float = 1.0, highest: float = 1.0, anchors: int = 6
    ) -> None:
        super().__init__()
        ends = torch.tensor([lowest, highest]).log()
        line = torch.lerp(ends[0], ends[1], torch.linspace(0, 1, anchors))
        self.anchors = nn.Parameter(line[:, None].repeat(1, channels))

    def forward(self, quality: Tensor) -> Tensor:
        return between_anchors(self.anchors, quality).clamp(-LOG_STEP_LIMIT, LOG_STEP_LIMIT).exp()
