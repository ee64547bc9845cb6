"""Convolutional building blocks of the learned compressors."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Self, TypeVar

import torch
from torch import Tensor, nn
from torch.nn import functional as F

_Layer = TypeVar("_Layer", bound=nn.Module)


class FullPrecision(nn.Module):
    """Keeps its precision when the codec is cast: other weights would give other symbols."""

    def _apply(self, fn: Callable[[Tensor], Tensor], recurse: bool = True) -> Self:
        def keep_dtype(tensor: Tensor) -> Tensor:
            changed = fn(tensor)
            return changed if changed.dtype == tensor.dtype else tensor.to(changed.device)

        return super()._apply(keep_dtype, recurse)


def conv(inputs: int, outputs: int, kernel: int = 3, stride: int = 1) -> nn.Conv2d:
    return nn.Conv2d(inputs, outputs, kernel, stride, kernel // 2)


def transposed(inputs: int, outputs: int, kernel: int = 3, stride: int = 1) -> nn.ConvTranspose2d:
    return nn.ConvTranspose2d(inputs, outputs, kernel, stride, kernel // 2, stride - 1)


def zeroed(layer: _Layer) -> _Layer:
    """A new branch that ends in this layer changes nothing at first."""
    for parameter in layer.parameters():
        nn.init.zeros_(parameter)
    return layer


def damped(layer: _Layer, factor: float) -> _Layer:
    """Its first weights times `factor`, and a bias of zero."""
    with torch.no_grad():
        layer.get_parameter("weight").mul_(factor)
        nn.init.zeros_(layer.get_parameter("bias"))
    return layer


def chain(*layers: nn.Module, activation: type[nn.Module] = nn.GELU) -> nn.Sequential:
    """The layers with an activation between each two."""
    return nn.Sequential(*[part for layer in layers for part in (activation(), layer)][1:])


def conv_chain(widths: Sequence[int], kernel: int) -> nn.Sequential:
    return chain(*(conv(inputs, outputs, kernel) for inputs, outputs in pairwise(widths)))


class Bottleneck(nn.Module):
    def __init__(self, width: int, activation: type[nn.Module] = nn.GELU) -> None:
        super().__init__()
        half = width // 2
        layers = conv(width, half, 1), conv(half, half), conv(half, width, 1)
        self.branch = chain(*layers, activation=activation)

    def forward(self, x: Tensor) -> Tensor:
        return x + self.branch(x)


class _Resampling(nn.Module):
    def __init__(self, resample: nn.Module, shortcut: nn.Module, width: int) -> None:
        super().__init__()
        self.resample, self.refine, self.shortcut = resample, conv(width, width), shortcut

    def forward(self, x: Tensor) -> Tensor:
        branch = self.refine(F.leaky_relu(self.resample(x), 0.01))
        return F.leaky_relu(branch, 0.1) + self.shortcut(x)


class _Subsampling(nn.Conv2d):
    """A 1×1 convolution of stride 2. oneDNN's own crashes in backward with under 16 inputs."""

    def forward(self, input: Tensor) -> Tensor:
        return super().forward(input[..., ::2, ::2])


class Down(_Resampling):
    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__(conv(inputs, outputs, 3, 2), _Subsampling(inputs, outputs, 1), outputs)


class Up(_Resampling):
    def __init__(self, inputs: int, outputs: int) -> None:
        def subpixel() -> nn.Module:
            return nn.Sequential(conv(inputs, 4 * outputs, 1), nn.PixelShuffle(2))

        super().__init__(subpixel(), subpixel(), outputs)


def with_bottlenecks(first: nn.Module, width: int, count: int) -> nn.Sequential:
    return nn.Sequential(first, *(Bottleneck(width) for _ in range(count)))
