"""Lets layers work once on a tensor that stays the same for a whole sampler run.

Results are kept on the tensor, so they go when it does, and threads cannot mix them up.
"""

from collections.abc import Callable, Hashable

import torch
from torch import Tensor, nn

_KEPT = "_zoo_results"


def constant(tensor: Tensor) -> Tensor:
    """A view that remembers. Neither it nor any weight may change while it is in use."""
    view = tensor.view_as(tensor)
    if not torch.compiler.is_compiling():
        setattr(view, _KEPT, {})
    return view


def once(tensor: Tensor, key: Hashable, work: Callable[[], Tensor]) -> Tensor:
    if torch.compiler.is_compiling() or (kept := getattr(tensor, _KEPT, None)) is None:
        return work()
    if key not in kept:
        kept[key] = work()
    return kept[key]


def repeated(tensor: Tensor, like: Tensor) -> Tensor:
    """A picture's conditioning, once for each branch of guidance in `like`."""
    return tensor.repeat(like.shape[0] // tensor.shape[0], *[1] * (tensor.ndim - 1))


class _RememberingLinear(nn.Linear):
    def forward(self, input: Tensor) -> Tensor:
        return once(input, id(self), lambda: nn.Linear.forward(self, input))


def keep_keys_and_values(network: nn.Module) -> None:
    """In place: its cross-attention then projects a constant context once."""
    for attention in network.modules():
        if getattr(attention, "is_cross_attention", False):
            for layer in (attention.to_k, attention.to_v):
                if type(layer) is nn.Linear:
                    layer.__class__ = _RememberingLinear
