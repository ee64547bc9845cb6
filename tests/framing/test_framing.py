"""Tiles, frames and the search for a byte budget."""

import pytest
import torch
from torch.nn import functional as F

from zoo import ZooError
from zoo.bitstream.range_coding import Reader, Writer
from zoo.framing import budget
from zoo.framing.frame import Frame
from zoo.framing.tiling import tiled


@pytest.mark.parametrize("size", [(64, 64), (384, 416), (1056, 928), (32, 2080)])
@pytest.mark.parametrize("tile", [384, 500, 1024])
def test_tiles_leave_no_trace_on_a_local_network(size, tile):
    image, kernel, seen = torch.randn(1, 2, *size), torch.randn(3, 2, 17, 17) / 17, []

    def network(x):
        return F.conv2d(x, kernel, stride=8, padding=8)

    def on_tile(window):
        seen.extend([len(window.rows), len(window.columns)])
        return network(window.crop(image))

    torch.testing.assert_close(tiled(on_tile, *size, tile), network(image))
    assert max(seen) <= tile


@pytest.mark.parametrize("size", [(1, 1), (768, 512), (130, 3000)])
def test_every_stretched_frame_can_be_stored(size):
    native = Frame(size, 64)
    frames = native.stretched()
    assert frames[0].grid == (1, 1)
    assert [frame.area for frame in frames] == sorted({frame.area for frame in frames})
    for frame in (native, *frames):
        frame.write(writer := Writer())
        assert native.read(Reader(writer.finish())) == frame


def fit(limit, ladder, last_resorts=()):
    """A codec that spends `rate` bytes on each cell, after 10 of header."""
    chosen = {}

    def encoder(frame):
        def file(rate):
            data = bytes(10 + round(rate * frame.area / 64**2))
            chosen[id(data)] = frame, data
            return data

        return file

    data = budget.fit(limit, Frame((768, 512), 64), encoder, ladder, last_resorts)
    return len(data), chosen[id(data)][0]


@pytest.mark.parametrize("ladder", [[4], [3 + step / 20 for step in range(40)]])
def test_budgets_are_met_and_used(ladder):
    for limit in range(90, 1500, 37):
        assert 0.86 * limit < fit(limit, ladder)[0] <= limit


def test_the_methods_own_rates_come_before_resizing():
    ladder = [3, 3.5, 4, 4.5, 5]
    assert fit(400, ladder) == (394, Frame((768, 512), 64))
    assert fit(200, ladder)[1].area < 768 * 512 < fit(900, ladder)[1].area


def test_last_resorts_fill_a_gap_between_frames():
    unfilled, filled = fit(65, [30]), fit(65, [30], [20, 25, 29])
    assert (unfilled[0], filled[0]) == (40, 60)
    assert filled[1].area == 2 * unfilled[1].area


def test_last_resorts_come_only_after_the_ladder():
    assert fit(16, [3], [1, 2]) == fit(16, [3])
    assert fit(12, [3], [1, 2]) == (12, Frame((768, 512), 64, (1, 1)))
    with pytest.raises(ZooError, match="at least 11 bytes"):
        fit(10, [3], [1, 2])


def test_an_impossible_budget_states_one_that_works():
    with pytest.raises(ZooError, match="at least 13 bytes"):
        fit(12, [3, 4])
    assert fit(13, [3, 4])[0] == 13


@pytest.mark.parametrize(
    ("size", "most_trials"),
    [
        (lambda n: round(20 * 1.02**n), 6),
        (lambda n: 20 + n // 40 * 300, 15),
        (lambda n: 20 if n < 250 else 9000, 15),
    ],
    ids=["steady", "stairs", "cliff"],
)
def test_guessing_finds_the_last_rung_that_fits_in_few_trials(size, most_trials):
    for limit in (20, 100, 340, 1500, 10_000):
        tried = set()
        found = budget.last_within(256, lambda n, seen=tried: seen.add(n) or size(n), limit, True)
        assert found == max(n for n in range(256) if size(n) <= limit)
        assert len(tried) <= most_trials
