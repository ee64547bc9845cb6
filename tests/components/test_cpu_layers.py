import pickle

import pytest
import torch
from diffusers.models.resnet import ResnetBlock2D
from torch import nn
from torch.utils.flop_counter import FlopCounterMode

import zoo
from tests.support.pictures import photo, psnr
from zoo.components.cpu import layers, prepared
from zoo.components.cpu.layers import speed_up
from zoo.components.transforms import Mixer


def wide(**changes):
    torch.manual_seed(0)
    return nn.Conv2d(256, 288, **{"kernel_size": 3, "padding": 1} | changes)


@pytest.mark.parametrize("layout", [torch.contiguous_format, torch.channels_last])
@pytest.mark.parametrize(
    "size", [(1, 1), (7, 10), (16, 17), (32, 32), (70, 61), (1, 1031), (1030, 2)]
)
@torch.no_grad()
def test_any_size_gives_torchs_result(size, layout):
    layer = wide().to(memory_format=layout)
    x = torch.randn(2, 256, *size).contiguous(memory_format=layout)
    expected = layer(x)
    speed_up(layer)
    torch.testing.assert_close(layer(x), expected, atol=1e-4, rtol=0)
    with prepared.PreparedWeights().in_use():
        for count in (2, 1):
            torch.testing.assert_close(layer(x[:count]), expected[:count], atol=1e-4, rtol=0)


@torch.no_grad()
def test_a_large_map_takes_under_half_the_products():
    layer, x, counts = wide(), torch.randn(1, 256, 64, 64), []
    for _ in range(2):
        with FlopCounterMode(display=False) as counter:
            layer(x)
        counts.append(counter.get_total_flops())
        speed_up(layer)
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
    speed_up(layer)
    assert torch.equal(layer(x), expected)


def test_it_still_trains_and_keeps_its_tensors():
    plain, fast, x = wide(), wide(), torch.randn(1, 256, 32, 32)
    speed_up(fast)
    for layer in (plain, fast):
        layer(x).square().sum().backward()
    assert torch.equal(fast.weight.grad, plain.weight.grad)
    torch.testing.assert_close(fast.state_dict(), plain.state_dict())


@pytest.mark.parametrize("cache_bytes", [0, 1 << 30])
@torch.no_grad()
def test_a_residual_block_gives_diffusers_result_and_leaves_its_input(monkeypatch, cache_bytes):
    monkeypatch.setattr(layers, "_CACHE_BYTES", cache_bytes)
    block = ResnetBlock2D(in_channels=128, out_channels=160, temb_channels=128).eval()
    for norm in (block.norm1, block.norm2):
        nn.init.normal_(norm.weight), nn.init.normal_(norm.bias)
    x, time = torch.randn(2, 128, 33, 34) + torch.randn(2, 128, 1, 1), torch.randn(2, 128)
    expected, before = block(x, time), x.clone()
    speed_up(block)
    with prepared.PreparedWeights().in_use():
        torch.testing.assert_close(block(x, time), expected, atol=1e-4, rtol=0)
    assert torch.equal(x, before)


def test_prepared_weights_follow_an_edit_and_keep_within_memory(monkeypatch, tmp_path):
    monkeypatch.setattr(layers, "_LEAST_CHANNELS", 64)
    codec = zoo.load("resulic-0.02bpp")
    codec.decompress(codec.compress(photo(128, 128)))
    assert codec.prepared_weights.bytes
    for layer in codec.backbone.vae.decoder.modules():
        if isinstance(layer, layers._Convolution):
            layer.weight.data /= 2
    data = codec.compress(photo(128, 128))
    picture = codec.decompress(data)

    monkeypatch.setattr(prepared, "available_bytes", lambda: 0)
    twin = pickle.loads(pickle.dumps(codec))
    assert psnr(twin.decompress(data), picture) > 60
    assert not twin.prepared_weights.bytes


@pytest.mark.parametrize("layout", [torch.contiguous_format, torch.channels_last])
@pytest.mark.parametrize("size", [(1, 1), (5, 9)])
def test_a_fused_mixer_gives_torchs_result_and_still_trains(size, layout):
    torch.manual_seed(0)
    mixer, x = Mixer(16), torch.randn(2, 16, *size).contiguous(memory_format=layout)
    nn.init.normal_(mixer.widen.bias)
    nn.init.normal_(mixer.narrow.bias)
    expected = mixer(x)
    speed_up(mixer)
    assert type(mixer) is not Mixer
    with torch.no_grad():
        torch.testing.assert_close(mixer(x), expected, atol=1e-5, rtol=0)
    mixer(x).sum().backward()
    assert mixer.widen.weight.grad.any()
