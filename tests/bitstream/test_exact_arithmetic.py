import numpy as np
import pytest
import torch

from zoo import ZooError
from zoo.bitstream import lookups
from zoo.bitstream.fixed_point import exact_twin, kept_twin, snap
from zoo.bitstream.gaussian import unrounded_ladder
from zoo.bitstream.noise import NoiseStream, splitmix64
from zoo.components.layers import conv


def test_no_table_entry_depends_on_the_maths_library():
    tails = [table for table in vars(lookups).values() if isinstance(table, lookups.Decay)]
    for values in (*(tail.unrounded() for tail in tails), unrounded_ladder()):
        assert (np.abs(values % 1 - 0.5) > 64 * np.spacing(values)).all()


@pytest.mark.parametrize(
    ("lookup", "function"),
    [
        (lookups.normal_cdf, torch.special.ndtr),
        (lookups.sigmoid, torch.sigmoid),
        (lookups.tanh, torch.tanh),
        (lookups.softplus, torch.nn.functional.softplus),
    ],
)
def test_lookups_follow_their_functions(lookup, function):
    x = np.arange(-40 * lookups.ONE, 40 * lookups.ONE, 101)
    expected = function(torch.from_numpy(x / lookups.ONE)).numpy()
    assert np.abs(lookup(x) / 2**32 - expected).max() < 1e-5


def test_the_order_of_summation_does_not_matter_at_the_largest_activations():
    layer, x, order = conv(200, 8, 5), snap(torch.randn(1, 200, 6, 6) * 1e4), torch.randperm(200)
    result = exact_twin(layer)(x)
    layer.weight.data = layer.weight.data[:, order]
    assert torch.equal(exact_twin(layer)(x[:, order]), result)


@pytest.mark.parametrize("value", [100.0, float("nan")])
def test_weights_that_could_overflow_are_refused(value):
    layer = conv(4, 4)
    layer.weight.data.fill_(value)
    with pytest.raises(ZooError, match="exact arithmetic"):
        exact_twin(layer)


def test_noise_comes_from_the_published_generator():
    assert splitmix64(1234567, 0, 2).tolist() == [6457827717110365317, 3203168211198807973]


def test_noise_is_one_standard_normal_stream():
    whole, stream = NoiseStream(7).normal([200_000]), NoiseStream(7)
    assert np.array_equal(np.concatenate([stream.normal([5]), stream.normal([3])]), whole[:8])
    assert [whole.mean(), whole.std(), (whole**4).mean() / 3] == pytest.approx([0, 1, 1], abs=0.02)


def test_a_twin_is_kept_until_a_weight_changes():
    layer, x = conv(2, 2, 1), torch.ones(1, 2, 1, 1, dtype=torch.float64)
    twin = kept_twin(layer)
    assert kept_twin(layer) is twin
    layer.bias.data.add_(1)  # autograd's version counter misses this
    assert torch.equal(kept_twin(layer)(x), exact_twin(layer)(x))
    assert not torch.equal(kept_twin(layer)(x), twin(x))
