"""A Gaussian model for many rates, which needs no side information.

    quality ─ state ─┬─ spread ─ MLP ─┬─ means, scales ─ symbols ─ absorb ─┬─ next pass …
                     └────────────────┴────────────────────────────────────┘

The first channels are coded on a sparse grid, then between those cells, and so on, as in a
pyramid. Few symbols are then coded without a known neighbour, which counts at a few bits a cell.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from zoo.bitstream.fixed_point import kept_for
from zoo.bitstream.gaussian import MAX_SCALE, MIN_SCALE
from zoo.bitstream.pyramid import ExactPyramid, Pass, passes_of
from zoo.components.cpu.prepared import kept
from zoo.components.entropy.base import Quantized
from zoo.components.gains import GainVectors, between_anchors
from zoo.components.layers import FullPrecision, damped

_ANCHORS = 6
_LEAST_PROBABILITY = 1e-7  # about the range coder's

# (the pass, its means and steps) -> its offsets from the means in steps, and its symbols
Chooser = Callable[[Pass, Tensor, Tensor], tuple[Tensor, Tensor]]


def gaussian_bits(offsets: Tensor, scales: Tensor) -> Tensor:
    """Of the unit interval about each offset. A slow tail leaves outliers a gradient."""
    distance, slope = offsets.abs(), math.sqrt(0.5) / scales
    inside = torch.erfc((distance - 0.5) * slope) - torch.erfc((distance + 0.5) * slope)
    return -(0.5 * inside + _LEAST_PROBABILITY / (1 + distance)).log2()


class _Stage(nn.Module):
    """What one pass needs. Maps are B × H × W × C."""

    def __init__(self, width: int, own: Pass, is_last: bool) -> None:
        super().__init__()
        depthwise = nn.Conv2d(width, width, 3, padding=own.reach, dilation=own.reach, groups=width)
        self.spread = damped(depthwise, 0.5)
        self.widen = nn.Linear(width, 2 * width)
        self.narrow = damped(nn.Linear(2 * width, width), 0.3)
        self.predict = damped(nn.Linear(width, 2 * own.width), 0.1)
        self.absorb = None if is_last else damped(nn.Linear(2 * own.width, width), 0.5)

    def forward(self, state: Tensor) -> Tensor:
        state = state + self.spread(state.movedim(-1, 1)).movedim(1, -1)
        return state + self.narrow(F.relu(self.widen(state)))


class PyramidContext(FullPrecision):
    """Quantises and codes y at any quality, from earlier symbols alone.

    ŷ = round((y − μ) · g) / g + μ, with gain vectors g. The channels are coded in `slices` of these
    widths, each in as many `passes` over the cells: 1, 2, 4 or 6.

    y is B × sum(slices) × H × W, and quality B × 1 × H × W or B × 1 × 1 × 1, from 0 to 1. A call
    gives `values` and `bits` like y. Files are coded with `exact()`, which runs in fixed point.

    >>> model = PyramidContext([4, 12], passes=[4, 2], width=16).eval()
    >>> y, quality = torch.randn(1, 16, 8, 8), torch.ones(1, 1, 1, 1)
    >>> bool(model(y, quality).bits.sum() > model(y, 0 * quality).bits.sum())
    True
    """

    def __init__(
        self,
        slices: Sequence[int],
        *,
        passes: Sequence[int],
        width: int,
        gains: tuple[float, float] = (0.3, 8.0),
    ) -> None:
        super().__init__()
        self.passes = passes_of(slices, passes)
        self.gains = GainVectors(sum(slices), lowest=gains[0], highest=gains[1], anchors=_ANCHORS)
        self.start = nn.Parameter(torch.zeros(_ANCHORS, width))
        last = self.passes[-1]
        self.stages = nn.ModuleList(_Stage(width, one, one is last) for one in self.passes)

    def scan(self, quality: Tensor, size: Sequence[int], choose: Chooser) -> list[Tensor]:
        """Visit y in coding order. Returns ŷ, offsets and scales; `choose` sees channels last."""
        steps = 1 / self.gains(quality).movedim(1, -1)
        state = between_anchors(self.start, quality).movedim(1, -1).expand(-1, *size, -1)
        slices: list[list[Tensor]] = []
        stage: Any
        for one, stage in zip(self.passes, self.stages, strict=True):
            cells = torch.from_numpy(one.cells(*size))[..., None].to(state.device)
            state, own_steps = stage(state), steps[..., one.channels]
            means, spreads = stage.predict(state).chunk(2, -1)
            offsets, symbols = choose(one, means, own_steps)
            found = [torch.addcmul(means, symbols, own_steps), offsets, spreads]
            if stage.absorb:
                sizes = 4 - 16 / (4 + symbols.abs())
                state = state + cells * stage.absorb(torch.cat([found[0], sizes], -1))
            if one.turn:
                found = [torch.where(cells, *two) for two in zip(found, slices.pop(), strict=True)]
            slices.append(found)
        values, offsets, spreads = (
            torch.cat(parts, -1).movedim(-1, 1) for parts in zip(*slices, strict=True)
        )
        log_scales = F.softplus(spreads).clamp_max(math.log(MAX_SCALE / MIN_SCALE))
        return [values, offsets, MIN_SCALE * log_scales.exp()]

    def forward(self, y: Tensor, quality: Tensor, dead_zone: float = 0.0) -> Quantized:
        """The scales learn from the real symbols. Added noise gives y the rate's gradient.

        `dead_zone` moves the boundaries of rounding away from zero, in steps.
        """
        last = y.float().movedim(1, -1)

        def symbols(offsets: Tensor) -> Tensor:
            return F.softshrink(offsets.detach(), dead_zone).round()

        def rounded(one: Pass, means: Tensor, steps: Tensor) -> tuple[Tensor, Tensor]:
            offsets = (last[..., one.channels] - means) / steps
            return offsets, offsets + (symbols(offsets) - offsets).detach()

        with torch.autocast(y.device.type, enabled=False):
            values, offsets, scales = self.scan(quality.float(), y.shape[2:], rounded)
            real = gaussian_bits(symbols(offsets), scales)
            if not self.training:
                return Quantized(values, real, real)
            # Most symbols are zero. Noise of both signs cancels in their gradients.
            noise, fixed = torch.rand_like(offsets) - 0.5, scales.detach()
            both = gaussian_bits(offsets + noise, fixed) + gaussian_bits(offsets - noise, fixed)
            return Quantized(values, real + (both - both.detach()) / 2, real.detach())

    def weights(self) -> dict[str, np.ndarray]:
        return {name: part.detach().cpu().numpy() for name, part in self.named_parameters()}

    def exact(self) -> ExactPyramid:
        twin = partial(kept_for, self, lambda: ExactPyramid(self.weights(), self.passes))
        return kept(self, 0, twin) or twin()
