import pytest
import torch

from tests.support import tiny
from tests.support.pictures import photo


@pytest.mark.parametrize("ratio", [0.1, 0.2, 1.0, 1.5])
def test_the_control_module_takes_any_width(sd_folder, ratio):
    codec = tiny.codec("diffeic", sd_folder, control={"ratio": ratio})
    assert (codec.control.widths[0], len(codec.control.from_base)) == (round(16 * ratio), 0)
    assert codec.decompress(codec.compress(photo(20, 20))).size == (20, 20)


def test_samplers_and_steps_are_the_decoders_choice(sd_folder):
    codec = tiny.codec("diffeic", sd_folder)
    data = codec.compress(photo(64, 64))
    choices = [{}, {"sampler": "ddim"}, {"steps": 1}, {"steps": 0}]
    assert len({codec.decompress(data, **choice).tobytes() for choice in choices}) == 4
    assert codec.decompress(data, steps=0, seed=1) == codec.decompress(data, steps=0)


@pytest.mark.parametrize("guided", [True, False])
def test_the_latent_guides_the_encoder_unless_ablated(sd_folder, guided):
    compressor, image = (
        tiny.codec("diffeic", sd_folder, compressor={"guided": guided}).compressor,
        torch.rand(1, 3, 64, 64),
    )
    (first, _), (second, _) = (compressor.analyse(image, torch.randn(1, 4, 8, 8)) for _ in range(2))
    assert torch.equal(first, second) != guided


@pytest.mark.parametrize("fusion", ["addition", "cross-attention"])
def test_each_fusion_lets_the_side_information_steer_the_decoder(sd_folder, fusion):
    codec = tiny.codec("diffeic", sd_folder, compressor={"fusion": fusion})
    y, z = torch.randn(1, 8, 8, 8), torch.randn(1, 4, 2, 2, requires_grad=True)
    assert torch.autograd.grad(codec.compressor.synthesize(y, z).sum(), z)[0].any()
    assert codec.trained_state().keys() != tiny.codec("diffeic", sd_folder).trained_state().keys()
    assert codec.decompress(codec.compress(photo(70, 20))).size == (70, 20)
