import pytest
import torch
from diffusers import UNet2DConditionModel

from tests.support import golden, tiny
from tests.support.golden import assert_matches
from zoo.components import control
from zoo.components.control import ControlAdapter
from zoo.registry.importers.latent_codecs import DIFFEIC, RESULIC

INPUTS = [golden.vectors("resulic_control")[name] for name in ("z_t", "t", "context", "z_c")]


@pytest.fixture(scope="module")
def unet():
    return golden.filled(UNet2DConditionModel(**golden.read_json("unet_reduced.config.json")))


@pytest.mark.parametrize(("name", "translation"), [("resulic", RESULIC), ("diffeic", DIFFEIC)])
def test_control_matches_the_authors(unet, monkeypatch, name, translation):
    expected = golden.vectors(f"{name}_control")
    inputs = [expected[key] for key in ("z_t", "t", "context", "z_c")]
    adapter = ControlAdapter(unet, 4, ratio=0.5, two_way=name == "resulic")
    golden.filled(adapter, translation, "control.", golden.manifest(f"{name}_control_reduced"))
    calls, run = [], control.run_block

    def recording(block, x, time, text):
        calls.append((x, time, run(block, x, time, text)))
        return calls[-1][2]

    monkeypatch.setattr(control, "run_block", recording)
    assert_matches(adapter(unet, *inputs), expected["eps"])
    assert_matches(unet(*inputs[:3]).sample, expected["eps_base"])

    own, base, decoder = calls[0:26:2], calls[1:26:2], calls[26:]
    assert_matches(own[0][1], expected["control_time"])
    assert_matches(base[12][2][:, :2], expected["base_mid"])
    for index in range(13):
        assert_matches(own[index][2][:, :2], expected[f"control.{index}"])
    for index in range(12):
        assert_matches(base[index + 1][0][:, :2], expected[f"base_skip.{index}"])
        assert_matches(decoder[index][2][:, :2], expected[f"base_up.{index}"])
    # Confusing these moves the outputs by less than the tolerance.
    resnet, attention = adapter.blocks[1]
    assert (resnet.norm1.eps, resnet.norm2.eps, attention.norm.eps) == (1e-5, 1e-5, 1e-6)


@pytest.mark.parametrize(("ratio", "two_way"), [(0.5, True), (0.3, True), (1.0, False)])
def test_a_new_adapter_starts_from_the_unet_and_leaves_its_output_alone(ratio, two_way):
    unet = UNet2DConditionModel(cross_attention_dim=48, **tiny.UNET)
    adapter = ControlAdapter(unet, 4, ratio=ratio, two_way=two_way)
    assert_matches(adapter(unet, *INPUTS), unet(*INPUTS[:3]).sample, 1e-5)
    first = adapter.blocks[0][0].weight
    assert torch.equal(first[:, :4], unet.conv_in.weight[: len(first)])


@pytest.mark.parametrize(
    ("feeds", "counts"), [("all", (5, 4)), ("decoder", (1, 4)), ("levels", (1, 2))]
)
def test_the_adapter_feeds_the_chosen_blocks(feeds, counts):
    unet = UNet2DConditionModel(cross_attention_dim=48, **tiny.UNET)
    adapter = ControlAdapter(unet, 4, 0.5, two_way=False, feeds=feeds)
    assert (len(adapter.to_base), len(adapter.to_decoder)) == counts
    adapter(unet, *INPUTS).sum().backward()
    assert all(layer.weight.grad.any() for layer in adapter.to_decoder.values())
