"""The factorised prior of Ballé et al. (2018): one learned distribution per channel."""

from functools import partial

import numpy as np
import torch
from torch import Tensor

from zoo.bitstream.fixed_point import kept_for, snap, units
from zoo.bitstream.lookups import ACTIVATION_LIMIT, ONE, rescale, sigmoid, softplus, tanh
from zoo.bitstream.range_coding import Reader, Table, Writer
from zoo.components.cpu.prepared import kept
from zoo.components.entropy.base import (
    EntropyModel,
    Quantized,
    symbols_about,
    without_stored_buffers,
)
from zoo.components.quiet_imports import EntropyBottleneck, quantize_ste

RADIUS = 63


class FactorizedPrior(EntropyModel):
    """Rounds z, and codes it with one learned density for each channel (Ballé et al., 2018).

    p(ẑ) = c(ẑ + ½) − c(ẑ − ½), where c is the channel's cumulative distribution.

    z is B × channels × H × W. A call gives `values`, rounded with straight-through gradients, and
    `bits`, both like z. `write` and `read` take one image, and agree on every machine.

    >>> prior, z = FactorizedPrior(4), 3 * torch.randn(1, 4, 2, 3)
    >>> rate = prior(z).bits.sum() + prior.quantile_loss()  # to be minimised
    >>> z_hat = prior.write(z, writer := Writer())
    >>> torch.equal(prior.read(Reader(writer.finish()), 2, 3), z_hat)
    True
    """

    def __init__(self, channels: int, initial_scale: float = 10.0) -> None:
        super().__init__()
        self.channels = channels
        self.density = EntropyBottleneck(channels, init_scale=initial_scale)
        without_stored_buffers(self.density)

    @property
    def medians(self) -> Tensor:
        return self.density.quantiles[:, :, 1:2].detach()

    def forward(self, z: Tensor) -> Quantized:
        z = z.float()
        z_hat = quantize_ste(z - self.medians) + self.medians
        return self._rate(z_hat, lambda noisy: self.density(z, training=noisy)[1])

    def quantile_loss(self) -> Tensor:
        """Moves the quantiles and nothing else.

        Adam ignores its scale, which is small so that it does not set off gradient clipping.
        """
        with torch.autocast(self.medians.device.type, enabled=False):
            loss = 1e-4 * self.density.loss() / self.channels
        return loss - loss.detach()

    def write(self, z: Tensor, writer: Writer) -> Tensor:
        """Code one image's z, and return it as `read` will."""
        symbols = symbols_about(z, snap(self.medians))
        writer.integers(symbols.ravel(), self._channel_of(*z.shape[2:]), self._tables().__getitem__)
        return self._dequantize(symbols)

    def read(self, reader: Reader, height: int, width: int) -> Tensor:
        symbols = reader.integers(self._channel_of(height, width), self._tables().__getitem__)
        return self._dequantize(symbols.reshape(1, self.channels, height, width))

    def _channel_of(self, height: int, width: int) -> np.ndarray:
        return np.arange(self.channels).repeat(height * width)

    def _dequantize(self, symbols: np.ndarray) -> Tensor:
        return snap(torch.from_numpy(symbols) + snap(self.medians))

    def _tables(self) -> list[Table]:
        tables = partial(kept_for, self.density, self._built_tables)
        return kept(self, 0, tables) or tables()

    def _built_tables(self) -> list[Table]:
        """The density's distribution function at the bin edges, in integer arithmetic."""
        density, limit = self.density, ACTIVATION_LIMIT * ONE
        edges = np.arange(-RADIUS, RADIUS + 2, dtype=np.int64) * ONE - ONE // 2
        x = units(self.medians) + edges
        for layer, (matrix, bias) in enumerate(zip(density.matrices, density.biases, strict=True)):
            x = rescale(rescale(softplus(units(matrix))) @ x) + units(bias)
            x = x.clip(-limit, limit)
            if layer < len(density.factors):
                x = x + rescale(rescale(tanh(units(density.factors[layer]))) * rescale(tanh(x)))
        return [Table(cumulative) for cumulative in sigmoid(x[:, 0])]
