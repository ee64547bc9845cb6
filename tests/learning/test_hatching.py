import math

import pytest
import torch

from zoo.learning.hatching import hatching, weave

FLAT = torch.full((1, 3, 100, 100), 0.3)


def lines(degrees, height=0.1):
    down, across = torch.meshgrid(torch.arange(100.0), torch.arange(100.0), indexing="ij")
    angle = math.radians(degrees)
    return height * torch.sin(1.3 * (math.cos(angle) * down + math.sin(angle) * across))


@pytest.mark.parametrize("degrees", [0, 20, 45, 90, 160])
def test_lines_at_any_angle_cost_far_more_than_grain_of_their_energy(degrees):
    hatch = lines(degrees)
    grain = hatch.std() * torch.randn_like(hatch)
    assert hatching(FLAT + hatch, FLAT, FLAT) > 5 * hatching(FLAT + grain, FLAT, FLAT)


def test_lines_too_faint_to_see_and_a_change_of_brightness_are_free():
    assert hatching(FLAT + lines(20, 0.0003), FLAT, FLAT) == 0
    assert hatching(FLAT + 0.5, FLAT, FLAT) == 0


def test_lines_are_free_where_the_original_has_them_and_the_sketch_lacks_them():
    drawn, striped = lines(20), FLAT + lines(20, 0.2)
    assert hatching(FLAT + drawn, FLAT, striped) == 0
    assert hatching(FLAT + drawn, FLAT, FLAT + lines(70, 0.2)) > 0.001
    assert hatching(striped + drawn, striped, striped) > 0.001


def test_the_only_cure_is_to_fade_the_lines():
    hatch, grain = lines(0), 0.004 * torch.randn(100, 100)
    louder, sketch = torch.ones(2, requires_grad=True), FLAT + 0.01 * torch.randn_like(FLAT)
    detail = louder[0] * hatch + louder[1] * lines(90, 0.001) + grain
    hatching(sketch.requires_grad_() + detail, sketch, FLAT).backward()
    assert louder.grad[0] > 0.001
    assert louder.grad[1] == pytest.approx(0, abs=1e-6)
    assert not sketch.grad.any()


@pytest.mark.parametrize("loss", [hatching, weave])
def test_a_picture_smaller_than_one_square_costs_nothing(loss):
    small = FLAT[..., :16]
    assert loss(small + lines(20)[:, :16], small, small) == 0


def slanted_grain(side=288):
    noise = 0.02 * torch.randn(1, 1, side, side)
    return noise + noise.roll((1, 1), (2, 3)) / 2


def test_grain_with_one_slant_all_over_is_a_weave_unless_the_original_has_it():
    flat, slanted = torch.zeros(1, 3, 288, 288), slanted_grain()
    grain = slanted.std() * torch.randn_like(slanted)
    assert weave(flat + slanted, flat, flat) > 1e-4
    assert weave(flat + grain, flat, flat) < 1e-6
    assert weave(flat + slanted, flat, flat + slanted_grain()) < 1e-5
    assert weave(flat + slanted, flat, flat + slanted_grain().flip(2)) > 1e-4


def test_a_weave_costs_as_much_as_it_is_strong():
    flat, slanted = torch.zeros(1, 3, 288, 288), slanted_grain()
    assert weave(flat + 4 * slanted, flat, flat) > 4 * weave(flat + slanted, flat, flat)
