import numpy as np
import pytest

from zoo.bitstream.range_coding import Reader, Writer
from zoo.framing import roughness


def grainy(deviation, size=(64, 96)):
    """`deviation` is in grey levels."""
    grain = np.random.default_rng(0).normal(0, deviation / 127.5, size)
    return np.stack([grain] * 3).astype(np.float32)


def written(cells, level):
    writer = Writer()
    roughness.write(cells, np.full(cells.shape, level), writer)
    return writer.finish()


@pytest.mark.parametrize(("deviation", "grade"), [(0, 0), (2.5, 1), (6.25, 2), (15.6, 3)])
def test_a_grade_is_two_and_a_half_times_the_last_ones_deviation(deviation, grade):
    assert roughness.measure(grainy(deviation), 32) == pytest.approx(
        np.full((2, 3), grade), abs=0.15
    )


def test_texture_counts_in_its_own_cell_and_one_sharp_edge_does_not():
    image = grainy(0)
    image[:, :, 14:] += 0.5
    image[:, 32:, 64:] += grainy(6.25, (32, 32))
    cells = roughness.measure(image, 32)
    assert cells.round().tolist() == [[0, 0, 0], [0, 0, 2]]


@pytest.mark.parametrize(("level", "side"), [(0, 8), (31, 8), (32, 4), (95, 4), (96, 2), (255, 2)])
def test_a_file_holds_each_blocks_mean_and_lower_levels_have_larger_blocks(level, side):
    cells = np.random.default_rng(1).uniform(0, 1, (9, 19)) + np.linspace(0, 4, 19)
    levels = np.full(cells.shape, level)
    found = roughness.read(levels, Reader(written(cells, level)))
    for row, column in np.ndindex(cells.shape):
        top, left = row - row % side, column - column % side
        mean = cells[top : top + side, left : left + side].mean()
        assert found[row, column] == min(round(mean), 3)
    assert np.array_equal(found, roughness.as_sent(cells, levels))
    assert written(found, level) == written(cells, level)


def test_an_even_map_costs_under_half_a_bit_a_block():
    assert 8 * len(written(np.full((16, 24), 2.0), 255)) < 8 * 12 / 2
