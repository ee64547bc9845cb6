"""One range-coded payload, written and read against integer frequency tables."""

from collections.abc import Callable, Sequence
from itertools import pairwise, starmap
from typing import Any

import constriction
import numpy as np

from zoo.errors import ZooError

PRECISION = 24
VALUE_LIMIT = 1 << 15  # coded integers lie in [-VALUE_LIMIT, VALUE_LIMIT)

_models, _queue = constriction.stream.model, constriction.stream.queue


class Distribution:
    """Over the symbols from 0 up. Each is possible, however unlikely."""

    def __init__(self, cumulative: np.ndarray) -> None:
        """`cumulative`: the distribution function just below each symbol, times 2³²."""
        spare = (1 << PRECISION) - len(cumulative)
        shares = np.diff(np.maximum.accumulate(cumulative) * spare >> 32)
        shares = np.append(shares, spare - shares.sum())
        # constriction gives each symbol one count and spreads the spare ones in proportion.
        # Shares that sum to the spare counts therefore pass through without rounding.
        self.model = _models.Categorical(shares.astype(np.float64), perfect=False)


def weighted(weights: Sequence[int] | np.ndarray) -> Distribution:
    """Probabilities in proportion to whole numbers that sum to less than 2³¹."""
    totals = np.cumsum(weights, dtype=np.int64)
    return Distribution((np.append(0, totals[:-1]) << 32) // totals[-1])


class Table(Distribution):
    """Over the integers -radius to radius, and an escape for all others."""

    def __init__(self, cumulative: np.ndarray) -> None:
        super().__init__(cumulative)
        self.radius = len(cumulative) // 2 - 1
        self.escape = 2 * self.radius + 1


_SELDOM = weighted([15, 1])
_LENGTH_BITS = 32
_OMITTED_ZEROS = 256  # a payload drops the zero bytes at its end, which a blob may have had


def _groups(indexes: np.ndarray) -> tuple[np.ndarray, list[tuple[int, slice]]]:
    """An order by table, and each table's part of it: one call to the coder serves a part."""
    counts = np.bincount(indexes)
    used = counts.nonzero()[0]
    parts = starmap(slice, pairwise([0, *counts[used].cumsum().tolist()]))
    return np.argsort(indexes, kind="stable"), list(zip(used.tolist(), parts, strict=True))


class Writer:
    """A file's payload, as a method's `write` receives it. Read in the order of writing.

    >>> writer = Writer()
    >>> writer.number(3, size=10)
    >>> writer.blob(b"note")
    >>> reader = Reader(writer.finish())
    >>> reader.number(size=10), reader.blob()
    (3, b'note')
    """

    def __init__(self) -> None:
        self._coder = _queue.RangeEncoder()

    def uniform(self, values: np.ndarray, size: int) -> None:
        """Write integers from 0 to size - 1, all equally likely."""
        if size > 1:
            self._coder.encode(values.astype(np.int32), _models.Uniform(size))

    def number(self, value: int, size: int) -> None:
        self.uniform(np.array([value]), size)

    def symbols(self, values: np.ndarray, distribution: Distribution) -> None:
        self._coder.encode(values.astype(np.int32), distribution.model)

    def rare_flag(self, value: bool) -> None:
        """Costs a tenth of a bit when false, and four bits when true."""
        self.symbols(np.array([value]), _SELDOM)

    def blob(self, data: bytes) -> None:
        """Bytes that another coder has made, after their number."""
        marked = f"{len(data) + 1:b}"
        self.number(len(marked) - 1, _LENGTH_BITS)
        self.uniform(np.array([int(bit) for bit in marked[1:]]), 2)
        self.uniform(np.frombuffer(data, np.uint8), 256)

    def integers(
        self, values: np.ndarray, indexes: np.ndarray, tables: Callable[[int], Table]
    ) -> None:
        """Write values[i] with tables(indexes[i])."""
        order, groups = _groups(indexes)
        for index, part in groups:
            table, group = tables(index), values[order[part]]
            outside = np.abs(group) > table.radius
            self.symbols(np.where(outside, table.escape, group + table.radius), table)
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


def invalid_payload(cause: str = "") -> ZooError:
    return ZooError(f"The file's payload is not valid{cause and ': '}{cause}. Get a new copy.")


class Reader:
    """Undoes a Writer. Each call must match the one that wrote, with the same sizes or tables.

    >>> writer = Writer()
    >>> writer.rare_flag(True)
    >>> Reader(writer.finish()).rare_flag()
    True
    """

    def __init__(self, payload: bytes) -> None:
        self._length = len(payload)
        padded = payload + bytes(-len(payload) % 4 + 8)
        self._coder = _queue.RangeDecoder(np.frombuffer(padded, ">u4").astype(np.uint32))

    def _decode(self, model: Any, count: int) -> np.ndarray:
        try:
            return np.asarray(self._coder.decode(model, count), np.int64)
        except AssertionError as error:
            raise invalid_payload() from error

    def uniform(self, count: int, size: int) -> np.ndarray:
        return self._decode(_models.Uniform(size), count) if size > 1 else np.zeros(count, np.int64)

    def number(self, size: int) -> int:
        return int(self.uniform(1, size)[0])

    def symbols(self, count: int, distribution: Distribution) -> np.ndarray:
        return self._decode(distribution.model, count)

    def rare_flag(self) -> bool:
        return bool(self.symbols(1, _SELDOM)[0])

    def blob(self) -> bytes:
        bits = self.uniform(self.number(_LENGTH_BITS), 2)
        length = int("1" + "".join(map(str, bits)), 2) - 1
        if length > self._length + _OMITTED_ZEROS:
            raise invalid_payload("it is shorter than it says")
        return self.uniform(length, 256).astype(np.uint8).tobytes()

    def integers(self, indexes: np.ndarray, tables: Callable[[int], Table]) -> np.ndarray:
        order, groups = _groups(indexes)
        in_order, values = np.empty(len(indexes), np.int64), np.empty(len(indexes), np.int64)
        for index, part in groups:
            table = tables(index)
            group = self.symbols(part.stop - part.start, table)
            in_order[part] = group - table.radius
            if escapes := np.count_nonzero(outside := group == table.escape):
                in_order[part][outside] = self.uniform(escapes, 2 * VALUE_LIMIT) - VALUE_LIMIT
        values[order] = in_order
        return values
