"""Layers that take a faster way when they run on a CPU, in float32, without gradients."""

from collections.abc import Callable
from typing import Any

import torch
from diffusers.models.resnet import ResnetBlock2D
from torch import Tensor, nn
from torch.nn import functional as F

from zoo.components.cpu.conditions import has_onednn, is_float32_inference
from zoo.components.cpu.prepared import kept
from zoo.components.cpu.traceable import TraceableConvolution
from zoo.components.transforms import Mixer
from zoo.learning.winograd import suits_winograd, transformed, winograd

_LEAST_CHANNELS = 128  # below this, rearranging the data costs more than it saves
_LEAST_AREA = 16 * 16  # for Winograd; below this, reading its larger weights does
_LEAST_AREA_UNKEPT = 32 * 32  # and below this, transforming them at every call does
_MOST_ROWS = 512  # for a linear layer; with more, packing its weights at every call costs little
_CACHE_BYTES = 1 << 24

_ONEDNN: Any = torch.ops.mkldnn
_GEOMETRY = ([1, 1], [1, 1], [1, 1], 1)  # padding, stride, dilation, groups
_NO_ACTIVATION: Any = ("none", [], "")


def _is_plain(x: Tensor) -> bool:
    return is_float32_inference(x) and not torch.compiler.is_compiling()


class _Convolution(TraceableConvolution):
    """3 × 3, keeping the size."""

    def filters_for(self, x: Tensor) -> Tensor | None:
        """Winograd's, where they pay."""
        weight, area = self.weight, x.shape[2] * x.shape[3]
        if area < _LEAST_AREA:
            return None
        filters = kept((self, "winograd"), 4 * weight.nbytes, lambda: transformed(weight))
        return transformed(weight) if filters is None and area >= _LEAST_AREA_UNKEPT else filters

    def _packed(self, x: Tensor) -> Tensor:
        """In oneDNN's own layout, to which it would otherwise copy them at every call."""
        return _ONEDNN._reorder_convolution_weight(self.weight, *_GEOMETRY, list(x.shape))

    def forward(self, input: Tensor) -> Tensor:
        if not _is_plain(input) or self.bias is None:
            return super().forward(input)
        if (filters := self.filters_for(input)) is not None:
            return winograd(input, filters, self.bias)
        weight = (
            kept(self, self.weight.nbytes, lambda: self._packed(input)) if has_onednn() else None
        )
        if weight is None:
            return super().forward(input)
        return _ONEDNN._convolution_pointwise(input, weight, self.bias, *_GEOMETRY, *_NO_ACTIVATION)


class _Linear(nn.Linear):
    def _packed(self) -> Tensor:
        return _ONEDNN._reorder_linear_weight(self.weight, _MOST_ROWS)

    def forward(self, input: Tensor) -> Tensor:
        if _is_plain(input) and has_onednn() and 1 < input[..., 0].numel() <= _MOST_ROWS:
            weight = kept(self, self.weight.nbytes, self._packed)
            if weight is not None:
                return _ONEDNN._linear_pointwise(input, weight, self.bias, *_NO_ACTIVATION)
        return super().forward(input)


def _activated(norm: nn.GroupNorm, x: Tensor) -> Callable[[Tensor], Tensor]:
    """SiLU(norm(x)) for any band of x, without a copy of the whole."""
    each = [torch.batch_norm_update_stats(one[None], None, None, 0.0) for one in x]
    means, variances = (
        torch.stack(part).view(len(x), norm.num_groups, -1) for part in zip(*each, strict=True)
    )
    mean = means.mean(2, keepdim=True)
    variance = (variances + (means - mean).square()).mean(2, keepdim=True)
    gain = (variance + norm.eps).rsqrt() * norm.weight.view(norm.num_groups, -1)
    shift = norm.bias.view(norm.num_groups, -1) - mean * gain
    gain, shift = (part.view(len(x), -1, 1, 1) for part in (gain, shift))
    return lambda band: F.silu(torch.addcmul(shift, band, gain), inplace=True)


def _convolved(layer: Any, norm: Any, x: Tensor) -> Tensor:
    is_large = x.nbytes > _CACHE_BYTES and isinstance(layer, _Convolution)
    if is_large and (filters := layer.filters_for(x)) is not None:
        return winograd(x, filters, layer.bias, _activated(norm, x))
    return layer(F.silu(norm(x), inplace=True))


class _Residual(ResnetBlock2D):
    """In place wherever it can be: on large maps, memory is slower than the sums."""

    def forward(self, input_tensor: Tensor, temb: Tensor, *args: Any, **kwargs: Any) -> Tensor:
        if not _is_plain(input_tensor) or self.training:
            return super().forward(input_tensor, temb, *args, **kwargs)
        branch = _convolved(self.conv1, self.norm1, input_tensor)
        if self.time_emb_proj is not None:
            branch += self.time_emb_proj(F.silu(temb))[..., None, None]
        branch = _convolved(self.conv2, self.norm2, branch)
        return branch.add_(self.conv_shortcut(input_tensor) if self.conv_shortcut else input_tensor)


class _Mixer(Mixer):
    """In oneDNN's products, each of which also does the step after it."""

    def forward(self, x: Tensor) -> Tensor:
        if not (_is_plain(x) and has_onednn()):
            return super().forward(x)
        spread, product = self.norm(self.spread(x).movedim(1, -1)), _ONEDNN._linear_pointwise
        widen: Any = self.widen
        gating, valuing = zip(widen.weight.flatten(1).chunk(2), widen.bias.chunk(2), strict=True)
        gated = product.binary(spread, product(spread, *gating, "swish", [], ""), *valuing, "mul")
        narrowing = self.narrow.weight.flatten(1), self.narrow.bias
        return product.binary(gated, x.movedim(1, -1), *narrowing, "add").movedim(-1, 1)


def _faster_kind(layer: Any) -> type[nn.Module] | None:
    if type(layer) is Mixer:
        return _Mixer
    if type(layer) is ResnetBlock2D:
        is_usual = (
            layer.time_embedding_norm in ("default", "group") and layer.output_scale_factor == 1
        )
        is_unusual = layer.up or layer.down or layer.skip_time_act
        return (
            _Residual
            if is_usual and not is_unusual and type(layer.nonlinearity) is nn.SiLU
            else None
        )
    if type(layer) not in (nn.Conv2d, nn.Linear) or min(layer.weight.shape[:2]) < _LEAST_CHANNELS:
        return None
    if type(layer) is nn.Linear:
        return _Linear
    return _Convolution if suits_winograd(layer) else None


def speed_up(network: nn.Module) -> None:
    """In place. Names and weights stay."""
    for layer in network.modules():
        layer.__class__ = _faster_kind(layer) or type(layer)
