"""What the probability models have in common."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from zoo.bitstream.lookups import ACTIVATION_LIMIT
from zoo.components.layers import FullPrecision
from zoo.errors import ZooError


class Quantized(NamedTuple):
    values: Tensor
    bits: Tensor  # per element; with noise in place of rounding while training
    rounded_bits: Tensor  # per element, as a file would spend them; no gradient


class EntropyModel(FullPrecision):
    def _rate(self, values: Tensor, likelihood: Callable[[bool], Tensor]) -> Quantized:
        """`likelihood(noisy)` is evaluated in float32, whatever autocast says."""
        with torch.autocast(values.device.type, enabled=False):
            bits = -likelihood(self.training).log2()
            with torch.no_grad():
                rounded_bits = -likelihood(False).log2() if self.training else bits.detach()
        return Quantized(values, bits, rounded_bits)


def without_stored_buffers(module: nn.Module) -> nn.Module:
    """Leave compressai's constants and coding tables out of checkpoints; we build our own."""
    for part in module.modules():
        for name, buffer in list(part.named_buffers(recurse=False)):
            part.register_buffer(name, buffer, persistent=False)
    return module


def symbols_about(values: Tensor, centres: Tensor, step: float = 1.0) -> np.ndarray:
    offsets = (values.cpu().double() - centres) / step
    if not offsets.isfinite().all():
        raise ZooError("The encoder's output is not finite. Load the codec in float32.")
    return offsets.round().clamp(-ACTIVATION_LIMIT, ACTIVATION_LIMIT).long().numpy()
