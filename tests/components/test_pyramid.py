import math

import numpy as np
import pytest
import torch
from scipy.stats import norm

from zoo import ZooError
from zoo.bitstream.pyramid import TOP_LEVEL, passes_of
from zoo.components import GainVectors, PyramidContext, Reader, Writer
from zoo.components.entropy.pyramid import gaussian_bits

LEVELS = np.add.outer(np.arange(9) * 20, np.arange(11) * 9)
QUALITY = torch.from_numpy(LEVELS)[None, None].float() / TOP_LEVEL


@pytest.fixture
def model():
    model = PyramidContext([3, 4, 5], passes=[6, 4, 2], width=12).eval().requires_grad_(False)
    for tensor in model.parameters():
        tensor += 0.05 * torch.randn_like(tensor)
    for stage in model.stages:
        stage.predict.bias[len(stage.predict.bias) // 2 :] += 2.5
    return model


def written(model, y, levels=LEVELS, **options):
    writer = Writer()
    values = model.exact().write(y[0].movedim(0, -1).numpy(), levels, writer, **options)
    return values, writer.finish()


@pytest.mark.parametrize("count", [1, 2, 4, 6])
def test_the_passes_cover_each_cell_once(count):
    assert (sum(one.cells(7, 9).astype(int) for one in passes_of([2], [count])) == 1).all()


def test_each_later_pass_has_known_neighbours_within_its_reach():
    first, *later = passes_of([1], [6])
    known = first.cells(16, 16)
    for one in later:
        shifts = [(a * one.reach, b * one.reach) for a in (-1, 0, 1) for b in (-1, 0, 1)]
        neighbours = sum(np.roll(known, shift, (0, 1)).astype(int) for shift in shifts)
        assert neighbours[one.cells(16, 16)].min() >= 4
        known = known | one.cells(16, 16)


def test_files_agree_with_the_float_model_in_values_and_in_bits(model):
    y = 0.3 * torch.randn(1, 12, 9, 11)
    (values, data), coded = written(model, y), model(y, QUALITY)
    assert np.array_equal(model.exact().read(Reader(data), LEVELS), values)
    assert np.abs(values - coded.values[0].movedim(0, -1).numpy()).max() < 2e-3
    assert 8 * len(data) == pytest.approx(coded.bits.sum().item(), rel=0.01)


def test_the_error_is_within_half_a_step_which_shrinks_with_quality(model):
    y = 3 * torch.randn(1, 12, 9, 11)
    errors = (model(y, QUALITY).values - y).abs() * model.gains(QUALITY)
    assert 0.49 < errors.max() <= 0.5001
    sizes = [len(written(model, y, np.full_like(LEVELS, level))[1]) for level in (0, 128, 255)]
    assert sizes[0] < sizes[1] < sizes[2]


def test_whole_numbers_are_taken_as_the_symbols(model):
    symbols = torch.randint(-2, 3, (1, 12, 9, 11))
    last = symbols.float().movedim(1, -1)
    expected, _, _ = model.scan(QUALITY, (9, 11), lambda one, *_: (last[..., one.channels],) * 2)
    assert np.abs(written(model, symbols)[0] - expected[0].movedim(0, -1).numpy()).max() < 5e-3


def test_a_dead_zone_saves_bytes(model):
    y = torch.randn(1, 12, 9, 11)
    assert len(written(model, y, dead_zone=0.3)[1]) < 0.95 * len(written(model, y)[1])


def test_bits_are_those_of_a_gaussian():
    expected = -math.log2(norm.cdf(2.5 / 1.5) - norm.cdf(1.5 / 1.5))
    assert gaussian_bits(torch.tensor(-2.0), torch.tensor(1.5)) == pytest.approx(expected, 1e-4)


def test_a_symbol_at_its_mean_gets_no_push_from_the_training_noise():
    model = PyramidContext([2], passes=[1], width=4)
    torch.nn.init.zeros_(model.stages[0].predict.weight)
    y = torch.tensor([0.0, 0.05]).view(1, 2, 1, 1).repeat(1, 1, 8, 8).requires_grad_()
    model(y, torch.ones(1, 1, 1, 1)).bits.sum().backward()
    assert y.grad[0, 0].abs().max() < 1e-4 < y.grad[0, 1].min()


def test_the_scales_shrink_where_every_symbol_is_zero():
    model = PyramidContext([1], passes=[1], width=4)
    predict = model.stages[0].predict
    predict.weight.data[:], predict.bias.data[:] = 0, 0
    model(torch.full((1, 1, 8, 8), 0.05), torch.ones(1, 1, 1, 1)).bits.sum().backward()
    assert predict.bias.grad[1] > 0  # noise about an offset of 0.4 steps would widen them


def test_gains_lie_on_geometric_lines_between_their_anchors():
    gains = GainVectors(1, anchors=3)
    gains.anchors.data = torch.tensor([[1.0], [4.0], [1 / 4]]).log()
    found = gains(torch.tensor([0, 0.25, 0.5, 0.75, 1]).view(-1, 1, 1, 1)).flatten()
    assert found.tolist() == pytest.approx([1, 2, 4, 1, 0.25])


@pytest.mark.parametrize("value", [1e3, math.nan])
def test_weights_that_exact_arithmetic_cannot_hold_are_refused(model, value):
    model.stages[2].widen.weight[0, 0] = value
    with pytest.raises(ZooError, match="diverged"):
        model.exact()


def test_an_unknown_number_of_passes_is_refused():
    with pytest.raises(ZooError, match="1, 2, 4 or 6"):
        PyramidContext([4], passes=[3], width=8)


def test_a_bias_beyond_the_range_of_activations_is_refused(model):
    model.stages[2].widen.bias[0] = 4096
    with pytest.raises(ZooError, match="diverged"):
        model.exact()
