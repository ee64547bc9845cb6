"""A faster way through a network whose weights never change, on a CPU in float32."""

from functools import cached_property
from typing import Any

import torch
from torch import Tensor, nn

from zoo.learning.winograd import suits_winograd, transformed, winograd

_LEAST_CHANNELS = 64  # below this, rearranging the data costs more than it saves
_LEAST_PIXELS = 16 * 16  # of a batch; below this, reading the larger weights does


class _Convolve(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, x: Tensor, layer: Any) -> Tensor:
        ctx.layer = layer
        # A fresh tensor to autograd, not a view, so that an activation may work in place.
        return winograd(x, layer.filters, layer.bias).detach()

    @staticmethod
    def backward(ctx: Any, *gradients: Tensor) -> tuple[Tensor, None]:
        filters = ctx.layer.reversed_filters
        return winograd(gradients[0], filters, filters.new_zeros(filters.shape[1])), None


class _FrozenConvolution(nn.Conv2d):
    @cached_property
    def filters(self) -> Tensor:
        return transformed(self.weight)

    @cached_property
    def reversed_filters(self) -> Tensor:
        return transformed(self.weight.flip(2, 3).transpose(0, 1))

    def forward(self, input: Tensor) -> Tensor:
        if torch.is_autocast_enabled("cpu") or input[:, 0].numel() < _LEAST_PIXELS:
            return super().forward(input)
        return _Convolve.apply(input, self)


def speed_up_frozen(network: nn.Module) -> None:
    """In place: wide 3 × 3 convolutions, and their inputs' gradients, use Winograd's method."""
    layer: Any
    for layer in network.modules():
        is_plain = type(layer) is nn.Conv2d and layer.weight.is_cpu and layer.bias is not None
        if is_plain and min(layer.weight.shape[:2]) >= _LEAST_CHANNELS and suits_winograd(layer):
            layer.__class__ = _FrozenConvolution
