"""Spatial feature transforms (Wang et al., 2018): a guide scales and shifts features."""

from collections.abc import Iterable

from torch import Tensor, nn
from torch.nn import functional as F

from zoo.components.layers import conv


class SFT(nn.Module):
    """A spatial feature transform, as in DiffEIC: SFT(F, g) = (1 + γ(g)) · F + β(g).

    x is B × width × H × W, and the guide B × guide × H × W. The result is like x.

    >>> import torch
    >>> SFT(width=16, guide=4)(torch.randn(2, 16, 8, 8), torch.randn(2, 4, 8, 8)).shape
    torch.Size([2, 16, 8, 8])
    """

    def __init__(self, width: int, guide: int, hidden: int = 128) -> None:
        super().__init__()
        self.shared = conv(guide, hidden)
        self.gain, self.shift = conv(hidden, width), conv(hidden, width)

    def forward(self, x: Tensor, guide: Tensor) -> Tensor:
        hidden = F.leaky_relu(self.shared(guide), 0.2)
        return x * (1 + self.gain(hidden)) + self.shift(hidden)


class SFTResidual(nn.Module):
    def __init__(self, width: int, guide: int, hidden: int) -> None:
        super().__init__()
        self.transforms = nn.ModuleList(SFT(width, guide, hidden) for _ in range(2))
        self.convs = nn.ModuleList(conv(width, width) for _ in range(2))

    def forward(self, x: Tensor, guide: Tensor) -> Tensor:
        branch = x
        for transform, convolve in zip(self.transforms, self.convs, strict=True):
            branch = convolve(F.leaky_relu(transform(branch, guide), 0.2))
        return x + branch


class GuidedStages(nn.Module):
    """Two paths side by side. In each stage the guide moves on, then steers the main path."""

    def __init__(self, *stages: tuple[nn.Module, Iterable[nn.Module]]) -> None:
        super().__init__()
        guides, mains = zip(*stages, strict=True)
        self.guides = nn.ModuleList(guides)
        self.stages = nn.ModuleList(map(nn.ModuleList, mains))

    def forward(self, x: Tensor, guide: Tensor) -> Tensor:
        for next_guide, stage in zip(self.guides, self.stages, strict=True):
            guide = next_guide(guide)
            for layer in stage.children():
                x = layer(x, guide) if isinstance(layer, SFT | SFTResidual) else layer(x)
        return x
