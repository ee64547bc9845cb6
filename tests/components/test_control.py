import pytest
import torch
from diffusers import UNet2DConditionModel

from tests.support import golden, tiny
from tests.support.golden import assert_matches
from zoo.components import control
from zoo.components.control import ControlAdapter, ControlConfig

EXPECTED = golden.vectors("resulic_control")
INPUTS = [EXPECTED[name] for name in ("z_t", "t", "context", "z_c")]


@pytest.fixture(scope="module")
def unet():
    return golden.filled(UNet2DConditionModel(**golden.read_json("unet_reduced.config.json")))


def test_two_way_control_matches_the_authors(unet, monkeypatch):
    adapter = ControlAdapter(unet, 4, ControlConfig(ratio=0.5))
    golden.filled(adapter, golden.manifest("resulic_control_reduced", "control_model."))
    calls, run = [], control._run

    def recording(block, x, time, text):
        calls.append((x, time, run(block, x, time, text)))
        return calls[-1][2]

    monkeypatch.setattr(control, "_run", recording)
    assert_matches(adapter(unet, *INPUTS), EXPECTED["eps"])
    assert_matches(unet(*INPUTS[:3]).sample, EXPECTED["eps_base"])

    own, base, decoder = calls[0:26:2], calls[1:26:2], calls[26:]
    assert_matches(own[0][1], EXPECTED["control_time"])
    assert_matches(base[12][2][:, :2], EXPECTED["base_mid"])
    for index in range(13):
        assert_matches(own[index][2][:, :2], EXPECTED[f"control.{index}"])
    for index in range(12):
        assert_matches(base[index + 1][0][:, :2], EXPECTED[f"base_skip.{index}"])
        assert_matches(decoder[index][2][:, :2], EXPECTED[f"base_up.{index}"])
    # Confusing these moves the outputs by less than the tolerance.
    resnet, attention = adapter.blocks[1]
    assert (resnet.norm1.eps, resnet.norm2.eps, attention.norm.eps) == (1e-5, 1e-5, 1e-6)


def test_default_config_has_the_released_shapes():
    widths = {"block_out_channels": [320, 640, 1280, 1280], "attention_head_dim": [5, 10, 20, 20]}
    sd21 = golden.read_json("unet_reduced.config.json") | widths | {"cross_attention_dim": 1024}
    with torch.device("meta"):
        adapter = ControlAdapter(UNet2DConditionModel(**sd21), 4, ControlConfig())
    released = golden.manifest("resulic", "control_model.")
    shapes = {name: tuple(tensor.shape) for name, tensor in adapter.state_dict().items()}
    assert shapes == {name: shape for name, (_, shape) in released.items()}
    assert sum(tensor.numel() for tensor in adapter.parameters()) == 54_807_680


@pytest.mark.parametrize(("ratio", "two_way"), [(0.5, True), (0.3, True), (1.0, False)])
def test_a_new_adapter_starts_from_the_unet_and_leaves_its_output_alone(ratio, two_way):
    unet = UNet2DConditionModel(cross_attention_dim=48, **tiny.UNET)
    adapter = ControlAdapter(unet, 4, ControlConfig(ratio=ratio, two_way=two_way))
    assert_matches(adapter(unet, *INPUTS), unet(*INPUTS[:3]).sample, 1e-5)
    first = adapter.blocks[0][0].weight
    assert torch.equal(first[:, :4], unet.conv_in.weight[: len(first)])
