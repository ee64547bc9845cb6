"""Convolutional building blocks of the learned compressors."""

from collections.abc import Sequence
from itertools import pairwise

from torch import Tensor, nn
from torch.nn import functional as F


def conv(inputs: int, outputs: int, kernel: int = 3, stride: int = 1) -> nn.Conv2d:
    return nn.Conv2d(inputs, outputs, kernel, stride, kernel // 2)


def transposed(inputs: int, outputs: int, kernel: int = 3, stride: int = 1) -> nn.ConvTranspose2d:
    return nn.ConvTranspose2d(inputs, outputs, kernel, stride, kernel // 2, stride - 1)


def chain(*layers: nn.Module) -> nn.Sequential:
    """The layers with a GELU between each two."""
    return nn.Sequential(*[part for layer in layers for part in (nn.GELU(), layer)][1:])


def conv_chain(widths: Sequence[int], kernel: int) -> nn.Sequential:
    return chain(*(conv(inputs, outputs, kernel) for inputs, outputs in pairwise(widths)))


class Bottleneck(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        half = width // 2
        self.branch = chain(conv(width, half, 1), conv(half, half), conv(half, width, 1))

    def forward(self, x: Tensor) -> Tensor:
        return x + self.branch(x)


class _Resampling(nn.Module):
    def __init__(self, resample: nn.Module, shortcut: nn.Module, width: int) -> None:
        super().__init__()
        self.resample, self.refine, self.shortcut = resample, conv(width, width), shortcut

    def forward(self, x: Tensor) -> Tensor:
        branch = self.refine(F.leaky_relu(self.resample(x), 0.01))
        return F.leaky_relu(branch, 0.1) + self.shortcut(x)


class Down(_Resampling):
    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__(conv(inputs, outputs, 3, 2), conv(inputs, outputs, 1, 2), outputs)


class Up(_Resampling):
    def __init__(self, inputs: int, outputs: int) -> None:
        def subpixel() -> nn.Module:
            return nn.Sequential(conv(inputs, 4 * outputs, 1), nn.PixelShuffle(2))

        super().__init__(subpixel(), subpixel(), outputs)
