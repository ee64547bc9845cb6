"""Exact twins of float networks.

Weights and activations are multiples of 2⁻¹⁶ held in float64. Their products and sums stay
below 2⁵³ units, so they are exact in any order, and ordinary convolutions can do the work.
"""

import copy
from collections.abc import Callable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
import torch
from torch import Tensor, nn

from zoo.bitstream.lookups import ACTIVATION_LIMIT, ONE, check_gain, normal_cdf, rescale

_Built = TypeVar("_Built")


def _whole_units(x: Tensor) -> np.ndarray:
    """In NumPy, which costs less for each call, on the small maps of an entropy model."""
    values = x.detach().cpu().double().numpy()
    return np.floor(np.minimum(np.maximum(values, -ACTIVATION_LIMIT), ACTIVATION_LIMIT) * ONE + 0.5)


def snap(x: Tensor) -> Tensor:
    """The nearest fixed-point number (halves round up), on the CPU."""
    return torch.as_tensor(_whole_units(x) / ONE)


def units(x: Tensor) -> np.ndarray:
    """The same number as an integer count of 2⁻¹⁶."""
    with np.errstate(invalid="ignore"):
        return _whole_units(x).astype(np.int64)


class _Convolution(nn.Module):
    def __init__(self, layer: nn.Conv2d | nn.ConvTranspose2d) -> None:
        super().__init__()
        assert layer.bias is not None
        weight, bias = snap(layer.weight), snap(layer.bias)
        gain = weight.abs().sum((0 if layer.transposed else 1, 2, 3))
        check_gain(float((gain + bias.abs() / ACTIVATION_LIMIT).max()))
        twins = {id(layer.weight): weight, id(layer.bias): bias}
        self.layer = copy.deepcopy(layer, twins)

    def forward(self, x: Tensor) -> Tensor:
        return snap(self.layer(x))


class _Gelu(nn.Module):
    def forward(self, x: Tensor) -> Tensor:
        integers = units(x)
        return torch.from_numpy(rescale(integers * normal_cdf(integers), 32) / ONE)


def exact_twin(network: nn.Module) -> nn.Module:
    """Rebuild a nest of containers, convolutions and GELUs in fixed point."""
    if isinstance(network, nn.Conv2d | nn.ConvTranspose2d):
        return _Convolution(network)
    if isinstance(network, nn.GELU):
        return _Gelu()
    if isinstance(network, nn.Sequential):
        return nn.Sequential(*map(exact_twin, network))
    if isinstance(network, nn.ModuleDict):
        return nn.ModuleDict({name: exact_twin(part) for name, part in network.items()})
    if isinstance(network, nn.ModuleList):
        return nn.ModuleList(map(exact_twin, network))
    raise TypeError(f"{type(network).__name__} has no fixed-point twin")


_kept: WeakKeyDictionary[nn.Module, tuple[Tensor, Any]] = WeakKeyDictionary()


def kept_for(network: nn.Module, build: Callable[[], _Built]) -> _Built:
    """What `build` makes of a network's weights, made again only when their values change."""
    weights = torch.cat([part.detach().flatten() for part in network.parameters()]).cpu()
    kept = _kept.get(network)
    if kept is None or not torch.equal(kept[0], weights):
        kept = _kept[network] = weights, build()
    return kept[1]


def kept_twin(network: nn.Module) -> nn.Module:
    return kept_for(network, lambda: exact_twin(network))
