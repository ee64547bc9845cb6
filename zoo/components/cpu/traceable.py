"""Convolutions that torch.compile traces once for all sizes.

For a single picture, torch picks its CPU kernel by the size of each map, and would compile again
whenever any of them crossed its threshold. This names the kernel.
"""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from zoo.components.cpu.conditions import has_onednn, is_float32_inference


def conv2d(
    x: Tensor,
    weight: Tensor,
    bias: Tensor | None,
    stride: Sequence[int] = (1, 1),
    padding: Sequence[int] = (1, 1),
    groups: int = 1,
) -> Tensor:
    if not (torch.compiler.is_compiling() and is_float32_inference(x) and has_onednn()):
        return F.conv2d(x, weight, bias, stride, padding, 1, groups)
    x = x.contiguous(memory_format=torch.channels_last)
    shape = (list(padding), list(stride), [1, 1], groups)
    return torch.ops.mkldnn._convolution_pointwise(x, weight, bias, *shape, "none", [], "")


class TraceableConvolution(nn.Conv2d):
    def forward(self, input: Tensor) -> Tensor:
        padding: Any = self.padding
        return conv2d(input, self.weight, self.bias, self.stride, padding, self.groups)


def make_traceable(network: nn.Module) -> None:
    for layer in network.modules():
        if type(layer) is nn.Conv2d and (layer.dilation, layer.padding_mode) == ((1, 1), "zeros"):
            layer.__class__ = nn.Conv2d if isinstance(layer.padding, str) else TraceableConvolution
