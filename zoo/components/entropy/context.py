"""A Gaussian model with channel and checkerboard context (He et al., ELIC, 2022).

ẑ ─ hyper-decoder ──────────────┐
earlier slices ─ channel context ┼─ scales, means ─ anchors ─ local context ─┐
                                 └──────────── scales, means ─ the rest ◄────┘
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from zoo.bitstream.fixed_point import kept_twin, snap, units
from zoo.bitstream.gaussian import MIN_SCALE, gaussian_table, scale_levels
from zoo.bitstream.range_coding import Reader, Writer
from zoo.components.cpu.prepared import kept
from zoo.components.entropy.base import (
    EntropyModel,
    Quantized,
    symbols_about,
    without_stored_buffers,
)
from zoo.components.layers import chain, conv, conv_chain, transposed
from zoo.components.quiet_imports import GaussianConditional, quantize_ste

UNIT_STEP = 64  # quantisation steps count in 64ths

# (channels, where, scales, means) -> those channels of ŷ; only the positions `where` count.
_Quantizer = Callable[[slice, Tensor, Tensor, Tensor], Tensor]
# (channels, where, scale levels, means) -> the symbols at `where`.
_SymbolSource = Callable[[slice, Tensor, np.ndarray, Tensor], np.ndarray]


class ContextModel(EntropyModel):
    """Codes y with Gaussians that side information and earlier symbols predict (ELIC, 2022).

    ŷ = round(y − μ) + μ, and p(ŷ) = Φ((ŷ − μ + ½) / σ) − Φ((ŷ − μ − ½) / σ). The channels are coded
    in `slices` of these widths, each in two halves of a checkerboard.

    y is B × sum(slices) × H × W, and ẑ B × z_channels × H/4 × W/4. A call gives `values` and `bits`
    like y. `write` and `read` take one image and the ẑ of a prior's `write` or `read`. They run in
    fixed point, and agree on every machine.

    >>> from zoo.components import FactorizedPrior
    >>> prior, model = FactorizedPrior(4), ContextModel([4, 12], z_channels=4)
    >>> y, z, writer = torch.randn(1, 16, 8, 8), torch.randn(1, 4, 2, 2), Writer()
    >>> y_hat = model.write(y, prior.write(z, writer), writer)
    >>> reader = Reader(writer.finish())
    >>> torch.equal(model.read(reader, prior.read(reader, 2, 2)), y_hat)
    True
    """

    def __init__(
        self,
        slices: Sequence[int],
        z_channels: int,
        hyper_widths: Sequence[int] = (64, 96, 128),
        context_widths: Sequence[int] = (64, 64),
    ) -> None:
        super().__init__()
        self.slices = list(slices)
        first, second, hyper = hyper_widths
        hyper_decoder = chain(
            transposed(z_channels, first, 5, 2),
            transposed(first, second, 5, 2),
            transposed(second, hyper),
        )
        per_slice = nn.ModuleList()
        for index, width in enumerate(slices):
            nets = nn.ModuleDict({"local": conv(width, 2 * width, 5)})
            known = hyper
            if index:
                nets["channel"] = conv_chain([sum(slices[:index]), *context_widths, 2 * width], 5)
                known += 2 * width
            head = [10 * width // 3, 8 * width // 3, 2 * width]
            nets["anchor"] = conv_chain([known, *head], 1)
            nets["rest"] = conv_chain([known + 2 * width, *head], 1)
            per_slice.append(nets)
        self.nets = nn.ModuleDict({"hyper": hyper_decoder, "slices": per_slice})
        self.gaussian = without_stored_buffers(GaussianConditional(None, scale_bound=MIN_SCALE))

    def _scan(self, nets: Any, z_hat: Tensor, quantize: _Quantizer) -> list[Tensor]:
        """Visit y in coding order, with the float or the exact nets. Returns ŷ, scales, means."""
        hyper = nets["hyper"](z_hat)
        rows, columns = (torch.arange(size, device=hyper.device) for size in hyper.shape[2:])
        anchors = (rows[:, None] + columns) % 2 == 1
        done: list[list[Tensor]] = []
        for index, (width, net) in enumerate(zip(self.slices, nets["slices"], strict=True)):
            channels = slice(sum(self.slices[:index]), sum(self.slices[:index]) + width)
            known = [hyper]
            if index:
                known.insert(0, net["channel"](torch.cat([y_hat for y_hat, *_ in done], 1)))
            first = net["anchor"](torch.cat(known, 1)).to(z_hat.dtype).chunk(2, 1)
            y_anchors = quantize(channels, anchors, *first) * anchors
            known.insert(0, net["local"](y_anchors))
            second = net["rest"](torch.cat(known, 1)).to(z_hat.dtype).chunk(2, 1)
            y_rest = quantize(channels, ~anchors, *second)
            halves = zip((y_anchors, *first), (y_rest, *second), strict=True)
            done.append([torch.where(anchors, *pair) for pair in halves])
        return [torch.cat(parts, 1) for parts in zip(*done, strict=True)]

    def predict(self, y: Tensor, z_hat: Tensor) -> list[Tensor]:
        """ŷ, scales and means from the float networks."""

        def quantize(channels: slice, where: Tensor, scales: Tensor, means: Tensor) -> Tensor:
            return quantize_ste(y[:, channels] - means) + means

        return self._scan(self.nets, z_hat, quantize)

    def forward(self, y: Tensor, z_hat: Tensor) -> Quantized:
        y = y.float()
        y_hat, scales, means = self.predict(y, z_hat)
        return self._rate(y_hat, lambda noisy: self.gaussian(y, scales, means, training=noisy)[1])

    def _scan_exactly(self, z_hat: Tensor, step: int, source: _SymbolSource) -> Tensor:
        def quantize(channels: slice, where: Tensor, scales: Tensor, means: Tensor) -> Tensor:
            places, centres = where.numpy(), means[0].numpy()
            levels = scale_levels(units(scales[0])[:, places].ravel() * UNIT_STEP // step)
            symbols = np.zeros_like(centres)
            coded = source(channels, where, levels, torch.from_numpy(centres[:, places]))
            symbols[:, places] = coded.reshape(len(symbols), -1)
            return snap(torch.from_numpy(symbols * (step / UNIT_STEP) + centres)[None])

        twin = partial(kept_twin, self.nets)
        return self._scan(kept(self, 0, twin) or twin(), z_hat, quantize)[0]

    def write(self, y: Tensor, z_hat: Tensor, writer: Writer, step: int = UNIT_STEP) -> Tensor:
        """Code one image's y, and return it as `read` will."""
        y = y[0].cpu()

        def source(channels: slice, where: Tensor, levels: np.ndarray, means: Tensor) -> np.ndarray:
            symbols = symbols_about(y[channels][:, where], means, step / UNIT_STEP).ravel()
            writer.integers(symbols, levels, gaussian_table)
            return symbols

        return self._scan_exactly(z_hat, step, source)

    def read(self, reader: Reader, z_hat: Tensor, step: int = UNIT_STEP) -> Tensor:
        return self._scan_exactly(
            z_hat, step, lambda _, __, levels, ___: reader.integers(levels, gaussian_table)
        )
