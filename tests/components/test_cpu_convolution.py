import pytest
import torch
from torch import nn
from torch.utils.flop_counter import FlopCounterMode

from zoo.components.backbone.cpu_convolution import speed_up_convolutions


def wide(**changes):
    torch.manual_seed(0)
    return nn.Conv2d(256, 288, **{"kernel_size": 3, "padding": 1} | changes)


@pytest.mark.parametrize("layout", [torch.contiguous_format, torch.channels_last])
@pytest.mark.parametrize("size", [(1, 1), (7, 10), (32, 32), (70, 61), (1, 1031), (1030, 2)])
@torch.no_grad()
def test_any_size_gives_torchs_result(size, layout):
    layer = wide().to(memory_format=layout)
    x = torch.randn(2, 256, *size).contiguous(memory_format=layout)
    expected = layer(x)
    speed_up_convolutions(layer)
    torch.testing.assert_close(layer(x), expected, atol=1e-4, rtol=0)


@torch.no_grad()
def test_a_large_map_takes_under_half_the_products():
    layer, x, counts = wide(), torch.randn(1, 256, 64, 64), []
    for _ in range(2):
        with FlopCounterMode(display=False) as counter:
            layer(x)
        counts.append(counter.get_total_flops())
        speed_up_convolutions(layer)
    assert counts[1] < counts[0] / 2


@pytest.mark.parametrize(
    "changes",
    [
        {"kernel_size": 1},
        {"stride": 2},
        {"padding": 0},
        {"dilation": 2},
        {"groups": 2},
        {"padding_mode": "reflect"},
        {"bias": False},
    ],
)
@torch.no_grad()
def test_other_convolutions_keep_their_result(changes):
    layer, x = wide(**changes), torch.randn(1, 256, 32, 32)
    expected = layer(x)
    speed_up_convolutions(layer)
    assert torch.equal(layer(x), expected)


def test_it_still_trains_and_keeps_its_tensors():
    plain, fast, x = wide(), wide(), torch.randn(1, 256, 32, 32)
    speed_up_convolutions(fast)
    for layer in (plain, fast):
        layer(x).square().sum().backward()
    assert torch.equal(fast.weight.grad, plain.weight.grad)
    torch.testing.assert_close(fast.state_dict(), plain.state_dict())
