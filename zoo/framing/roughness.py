"""A few bytes that say where a photo has fine texture.

At these rates a lawn and a sky both arrive as smooth patches. Without being told, a decoder
must roughen both or neither.
"""

from functools import cache

import numpy as np

from zoo.bitstream.range_coding import Distribution, Reader, Writer, weighted

GRADES = 4
_RATIO = 2.5  # between the deviations of two grades. Grade 0 is one grey level
_PATCH = 4  # pixels
_SIDES = ((96, 2), (32, 4), (0, 8))  # from which level on, and cells along a block's side


def measure(image: np.ndarray, stride: int) -> np.ndarray:
    """Each cell's grade, before rounding, for 3 × H × W in [-1, 1].

    It is a mean of logarithms, so that one sharp edge leaves a sky smooth.
    """
    count = stride // _PATCH

    def of_row(top: int) -> np.ndarray:
        grey = 127.5 * image[:, top : top + stride].mean(0)
        variances = grey.reshape(count, _PATCH, -1, count, _PATCH).var((1, 4))
        return np.log1p(variances).mean((0, 2)) / np.log(_RATIO**2)

    return np.stack([of_row(top) for top in range(0, image.shape[1], stride)])


def _side(levels: np.ndarray) -> int:
    """Smaller files get larger blocks, which keeps the map a small part of each."""
    return next(side for lowest, side in _SIDES if levels.sum() >= lowest * levels.size)


def _blocks(cells: np.ndarray, side: int) -> np.ndarray:
    def sums(values: np.ndarray) -> np.ndarray:
        rows, columns = (np.arange(0, length, side) for length in values.shape)
        return np.add.reduceat(np.add.reduceat(values, rows, 0), columns, 1)

    return np.rint(sums(cells) / sums(np.ones_like(cells))).clip(0, GRADES - 1).astype(int)


def _cells(blocks: np.ndarray, side: int, shape: tuple[int, ...]) -> np.ndarray:
    return blocks.repeat(side, 0).repeat(side, 1)[: shape[0], : shape[1]].astype(np.float32)


def as_sent(cells: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """What `read` returns, once `write` has had these."""
    side = _side(levels)
    return _cells(_blocks(cells, side), side, cells.shape)


@cache
def _near(*neighbours: int) -> Distribution:
    distances = [sum(abs(grade - other) for other in neighbours) for grade in range(GRADES)]
    return weighted([3 ** (max(distances) - distance) for distance in distances])


def _expected(blocks: np.ndarray, row: int, column: int) -> Distribution:
    return _near(*blocks[row, :column][-1:].tolist(), *blocks[:row, column][-1:].tolist())


def write(cells: np.ndarray, levels: np.ndarray, writer: Writer) -> None:
    blocks = _blocks(cells, _side(levels))
    for place in np.ndindex(blocks.shape):
        writer.symbols(blocks[place][None], _expected(blocks, *place))


def read(levels: np.ndarray, reader: Reader) -> np.ndarray:
    side = _side(levels)
    blocks = np.zeros(levels[::side, ::side].shape, int)
    for place in np.ndindex(blocks.shape):
        blocks[place] = reader.symbols(1, _expected(blocks, *place))[0]
    return _cells(blocks, side, levels.shape)
