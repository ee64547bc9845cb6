"""One range-coded payload, written and read against integer frequency tables."""

from collections.abc import Callable, Iterator
from typing import Any

import constriction
import numpy as np

from zoo.errors import ZooError

PRECISION = 24
VALUE_LIMIT = 1 << 15  # coded integers lie in [-VALUE_LIMIT, VALUE_LIMIT)

_models, _queue = constriction.stream.model, constriction.stream.queue


class Table:
    """A distribution over the integers -radius to radius, and an escape for all others."""

    def __init__(self, cumulative: np.ndarray) -> None:
        """`cumulative`: the distribution function at the 2·radius + 2 bin edges, times 2³²."""
        self.radius = len(cumulative) // 2 - 1
        self.escape = 2 * self.radius + 1
        spare = (1 << PRECISION) - (self.escape + 1)
        shares = np.diff(np.maximum.accumulate(cumulative) * spare >> 32)
        shares = np.append(shares, spare - shares.sum())
        self.frequencies = shares + 1
        # constriction gives each symbol one count and spreads the spare ones in proportion.
        # Shares that sum to the spare counts therefore pass through without rounding.
        self.model = _models.Categorical(shares.astype(np.float64), perfect=False)


def _groups(indexes: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """The positions that use each table: one call to the coder serves them all."""
    order = np.argsort(indexes, kind="stable")
    used, starts = np.unique(indexes[order], return_index=True)
    return zip(used.tolist(), np.split(order, starts[1:]), strict=False)


class Writer:
    def __init__(self) -> None:
        self._coder = _queue.RangeEncoder()

    def uniform(self, values: np.ndarray, size: int) -> None:
        """Write integers from 0 to size - 1, all equally likely."""
        self._coder.encode(values.astype(np.int32), _models.Uniform(size))

    def integers(
        self, values: np.ndarray, indexes: np.ndarray, tables: Callable[[int], Table]
    ) -> None:
        """Write values[i] with tables(indexes[i])."""
        for index, positions in _groups(indexes):
            table, group = tables(index), values[positions]
            outside = np.abs(group) > table.radius
            symbols = np.where(outside, table.escape, group + table.radius)
            self._coder.encode(symbols.astype(np.int32), table.model)
            if outside.any():
                self.uniform(group[outside] + VALUE_LIMIT, 2 * VALUE_LIMIT)

    def finish(self) -> bytes:
        """The shortest bytes that, followed by zeros, lie in the coder's final interval."""
        words_written, (low_end, width) = self._coder.pos()
        length = 4 * words_written + 8
        sealed = self._coder.get_compressed().astype(">u4").tobytes().ljust(length, b"\0")
        point = int.from_bytes(sealed, "big")
        low = point - (point - low_end) % (1 << 64)
        for spare_bits in range(64, -1, -8):
            point = -(-low >> spare_bits) << spare_bits
            if point < low + width:
                break
        return point.to_bytes(length, "big").rstrip(b"\0")


class Reader:
    def __init__(self, payload: bytes) -> None:
        padded = payload + bytes(-len(payload) % 4 + 8)
        self._coder = _queue.RangeDecoder(np.frombuffer(padded, ">u4").astype(np.uint32))

    def _decode(self, model: Any, count: int) -> np.ndarray:
        try:
            return np.asarray(self._coder.decode(model, count), np.int64)
        except AssertionError as error:
            raise ZooError("The file's payload is not valid. Get a new copy.") from error

    def uniform(self, count: int, size: int) -> np.ndarray:
        return self._decode(_models.Uniform(size), count)

    def integers(self, indexes: np.ndarray, tables: Callable[[int], Table]) -> np.ndarray:
        values = np.empty(len(indexes), np.int64)
        for index, positions in _groups(indexes):
            table = tables(index)
            group = self._decode(table.model, len(positions)) - table.radius
            if (outside := group > table.radius).any():
                group[outside] = self.uniform(int(outside.sum()), 2 * VALUE_LIMIT) - VALUE_LIMIT
            values[positions] = group
        return values
