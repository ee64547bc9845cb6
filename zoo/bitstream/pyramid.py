"""The pyramid context model in fixed point, which is what files are coded with.

It uses NumPy alone. Maps are H × W × C, and hold whole numbers of 2⁻¹⁶ in float64, so that
matrix products are exact in any order. `zoo.components.PyramidContext` is its float twin.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate, product
from typing import NamedTuple

import numpy as np

from zoo.bitstream.gaussian import LEVELS, MAX_SCALE, MIN_SCALE, gaussian_table
from zoo.bitstream.lookups import (
    ACTIVATION_LIMIT,
    FALLING_EXPONENTIAL,
    ONE,
    check_gain,
    rescale,
    softplus,
)
from zoo.bitstream.range_coding import Reader, Writer
from zoo.errors import ZooError

TOP_LEVEL = 255  # of quality
LEVELS_PER_LOG_SCALE = (LEVELS - 1) / math.log(MAX_SCALE / MIN_SCALE)
LOG_STEP_LIMIT = 5
_LARGEST_STEP = 149  # above e⁵
_LIMIT = ACTIVATION_LIMIT * ONE

# By the number of passes: when each cell of a repeating square is coded, and how far away the
# cells of the pass before are.
_ORDERS = {
    1: (((0,),), (1,)),
    2: (((0, 1), (1, 0)), (1, 1)),
    4: (((0, 2), (3, 1)), (1, 1, 1, 1)),
    6: (((0, 4, 2, 4), (5, 3, 5, 3), (2, 4, 1, 4), (5, 3, 5, 3)), (1, 2, 2, 1, 1, 1)),
}


class Pass(NamedTuple):
    """Symbols that are coded together."""

    channels: slice
    turns: int  # of passes over these channels
    turn: int

    @property
    def width(self) -> int:
        return int(self.channels.stop - self.channels.start)

    @property
    def reach(self) -> int:
        return _ORDERS[self.turns][1][self.turn]

    def cells(self, height: int, width: int) -> np.ndarray:
        order = np.array(_ORDERS[self.turns][0])
        rows, columns = (np.arange(size) % len(order) for size in (height, width))
        return np.asarray(order[rows[:, None], columns] == self.turn)


def passes_of(slices: Sequence[int], counts: Sequence[int]) -> list[Pass]:
    if len(slices) != len(counts) or set(counts) - set(_ORDERS):
        raise ZooError(f"passes is {list(counts)}. Give 1, 2, 4 or 6 for each of the slices.")
    return [
        Pass(slice(end - width, end), count, index)
        for width, end, count in zip(slices, accumulate(slices), counts, strict=True)
        for index in range(count)
    ]


def _units(values: np.ndarray) -> np.ndarray:
    return np.floor(values.astype(np.float64) * ONE + 0.5)


def _rescaled(products: np.ndarray, least: int = -ACTIVATION_LIMIT) -> np.ndarray:
    """In place, from units of 2⁻³² to the nearest of 2⁻¹⁶."""
    products *= 1 / ONE
    products += 0.5
    return np.floor(products, out=products).clip(least * ONE, _LIMIT, out=products)


def _between_anchors(anchors: np.ndarray) -> np.ndarray:
    """A row for each level, on straight lines between evenly spaced anchors."""
    whole = anchors.astype(np.int64)
    places = np.arange(TOP_LEVEL + 1)[:, None] * (len(anchors) - 1)
    below = np.minimum(places[:, 0] // TOP_LEVEL, len(anchors) - 2)
    rise = (whole[below + 1] - whole[below]) * (places - below[:, None] * TOP_LEVEL)
    return np.asarray(whole[below] + rise // TOP_LEVEL)


# (the pass, its cells, their means, steps and scale levels) -> their symbols, cells × channels
SymbolSource = Callable[[Pass, np.ndarray, np.ndarray, np.ndarray, np.ndarray], np.ndarray]


class ExactPyramid:
    def __init__(self, weights: Mapping[str, np.ndarray], passes: Sequence[Pass]) -> None:
        """`weights` has the float model's names and shapes."""
        self.passes = passes
        self._weights = {name: _units(values) for name, values in weights.items()}
        for values in self._weights.values():
            check_gain(np.abs(values).max(), _LIMIT)
        self._matrices = {
            name.removesuffix(".weight"): np.ascontiguousarray(values.reshape(len(values), -1).T)
            for name, values in self._weights.items()
            if name.endswith(".weight")
        }
        for name, matrix in self._matrices.items():
            bias = np.abs(self._weights[f"{name}.bias"]) / ACTIVATION_LIMIT
            check_gain((np.abs(matrix).sum(0) + bias).max() / ONE + 1)  # 1 is for the shortcut
        limit = LOG_STEP_LIMIT * ONE
        log_gains = _between_anchors(self._weights["gains.anchors"]).clip(-limit, limit)
        # e⁻ᵍ = e⁵ · e⁻⁽ᵍ⁺⁵⁾, whose exponent is never positive
        shift = round(math.log(_LARGEST_STEP) * ONE)
        steps = rescale(_LARGEST_STEP * FALLING_EXPONENTIAL(log_gains + shift))
        self._steps = steps.astype(np.float64)
        self._start = _between_anchors(self._weights["start"]).astype(np.float64)

    def _linear(self, name: str, x: np.ndarray, least: int = -ACTIVATION_LIMIT) -> np.ndarray:
        sums = x @ self._matrices[name]
        sums += self._weights[f"{name}.bias"] * ONE
        return _rescaled(sums, least)

    def _spread(self, name: str, state: np.ndarray, reach: int) -> np.ndarray:
        """A depthwise 3 × 3 convolution."""
        height, width = state.shape[:2]
        padded = np.pad(state, ((reach, reach), (reach, reach), (0, 0)))
        sums = state * ONE + self._weights[f"{name}.bias"] * ONE
        places = product((0, reach, 2 * reach), repeat=2)
        for taps, (top, left) in zip(self._matrices[name], places, strict=True):
            sums += padded[top : top + height, left : left + width] * taps
        return _rescaled(sums)

    def _scan(self, levels: np.ndarray, source: SymbolSource) -> np.ndarray:
        """Visit y in coding order, given each cell's quality level. Returns ŷ as real numbers."""
        state = self._start[levels].clip(-_LIMIT, _LIMIT)
        values = np.zeros((*levels.shape, self.passes[-1].channels.stop))
        for number, one in enumerate(self.passes):
            name = f"stages.{number}"
            flat = self._spread(f"{name}.spread", state, one.reach).reshape(levels.size, -1)
            flat += self._linear(f"{name}.narrow", self._linear(f"{name}.widen", flat, least=0))
            state = flat.clip(-_LIMIT, _LIMIT).reshape(state.shape)
            cells = one.cells(*levels.shape)
            means, spreads = np.split(self._linear(f"{name}.predict", state[cells]), 2, axis=1)
            steps = self._steps[levels[cells], one.channels]
            symbols = source(one, cells, means / ONE, steps / ONE, _scale_levels(spreads))
            coded = (symbols * steps + means).clip(-_LIMIT, _LIMIT)
            values[cells, one.channels] = coded
            if one is not self.passes[-1]:
                sizes = 4 * ONE * np.abs(symbols) // (4 + np.abs(symbols))
                told = state[cells] + self._linear(f"{name}.absorb", np.hstack([coded, sizes]))
                state[cells] = told.clip(-_LIMIT, _LIMIT)
        return values / ONE

    def write(
        self, y: np.ndarray, levels: np.ndarray, writer: Writer, dead_zone: float = 0.0
    ) -> np.ndarray:
        """Code real numbers, or whole ones that are the symbols already. Returns ŷ as `read` will.

        `dead_zone` moves the boundaries of rounding away from zero, in steps.
        """
        if not np.isfinite(y).all():
            raise ZooError("The encoder's output is not finite. Load the codec in float32.")

        def source(one: Pass, cells: np.ndarray, *model: np.ndarray) -> np.ndarray:
            (means, steps, scales), symbols = model, y[cells, one.channels]
            if symbols.dtype.kind == "f":
                offsets = (symbols - means) / steps
                sizes = np.minimum(np.abs(offsets) + (0.5 - dead_zone), ACTIVATION_LIMIT)
                symbols = np.copysign(sizes, offsets).astype(np.int64)
            writer.integers(symbols.ravel(), scales.ravel(), gaussian_table)
            return symbols

        return self._scan(levels, source)

    def read(self, reader: Reader, levels: np.ndarray) -> np.ndarray:
        def source(one: Pass, cells: np.ndarray, *model: np.ndarray) -> np.ndarray:
            scales = model[-1]
            return reader.integers(scales.ravel(), gaussian_table).reshape(scales.shape)

        return self._scan(levels, source)


def _scale_levels(spreads: np.ndarray) -> np.ndarray:
    """σ = MIN_SCALE · exp(softplus(spread)), as an index of the Gaussian tables."""
    log_scales = rescale(softplus(spreads.astype(np.int64)))
    return np.minimum(rescale(log_scales * round(LEVELS_PER_LOG_SCALE * ONE), 32), LEVELS - 1)
