import pytest
import torch

from zoo.learning.specks import specks

FLAT = torch.full((1, 3, 100, 100), 0.3)  # no multiple of the blocks' side


def dots(height):
    detail = torch.zeros_like(FLAT)
    detail[..., 10::20, 10::20] = height
    return detail


@pytest.mark.parametrize("height", [0.4, -0.4])
def test_lone_dots_cost_nearly_their_height(height):
    assert specks(FLAT + dots(height), FLAT) == pytest.approx(0.4 / 400, rel=0.05)


def test_an_even_texture_and_dots_too_faint_to_see_are_free():
    grain = 0.4 * (2 * torch.rand_like(FLAT) - 1)
    assert specks(FLAT + grain, FLAT) == 0
    assert specks(FLAT + dots(0.003), FLAT) == 0


def test_a_line_is_free_along_an_edge_of_the_sketch_and_nowhere_else():
    edged, line = FLAT.clone(), torch.zeros_like(FLAT)
    edged[..., 50:], line[..., 50] = -0.5, 0.15
    assert specks(edged + line, edged) == 0
    assert specks(edged + line.roll(30, 3), edged) > 0.001


def test_the_only_cure_is_to_lower_the_dots():
    detail, sketch = (dots(0.4) + 0.001).requires_grad_(), FLAT.clone()
    sketch += 0.01 * torch.randn_like(FLAT)
    specks(sketch.requires_grad_() + detail, sketch).backward()
    assert torch.equal(detail.grad.sign(), dots(1))
    assert not sketch.grad.any()
