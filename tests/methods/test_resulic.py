"""ResULIC on a small backbone with Stable Diffusion's classes and ε-prediction."""

import pytest
import torch

from tests.support import tiny
from tests.support.pictures import photo

PIXELS = {"mse": 1.0, "lpips": 1.0, "lpips_net": "vgg", "jitter": "resample"}


def build(sd_folder, **settings):
    return tiny.codec("resulic", sd_folder, **settings)


@pytest.mark.usefixtures("random_perceptual_networks")
@pytest.mark.parametrize(
    ("eta", "loss"),
    [
        (0, {}),
        (1, {}),
        (0, {"pixel": PIXELS}),
        (1, {"pixel": {"mse": 1.0}, "denoising": 0, "sampled_steps": [3]}),
    ],
    ids=["stage 1", "stage 1, stochastic", "stage 2", "sampled"],
)
def test_gradients_reach_all_that_trains_and_nothing_else(sd_folder, eta, loss):
    codec = build(sd_folder, sampling={"eta": eta}, loss=loss).train()
    batch = {"image": torch.rand(1, 3, 128, 128) * 2 - 1, "caption": ["a red barn"]}
    codec.losses(batch)["loss"].backward()
    for name, tensor in codec.named_parameters():
        assert (tensor.grad is None) == name.startswith("backbone."), name
        assert tensor.grad is None or tensor.grad.isfinite().all(), name


def test_each_sampling_option_changes_the_picture_but_not_the_file(sd_folder):
    options = [
        {},
        {"eta": 1},
        {"endpoint": 600},
        {"keep_last_noise": False},
        {"prompt_suffix": "a red barn"},
        {"guidance": 2.5, "negative_prompt": "a blue lake"},
    ]
    codecs = [build(sd_folder, sampling=sampling).eval() for sampling in options]
    (data,) = {codec.compress(photo(70, 50)) for codec in codecs}
    assert len({codec.decompress(data).tobytes() for codec in codecs}) == len(options)


@pytest.mark.parametrize(("black", "corner"), [(True, -1), (False, 1)])
def test_padding_is_black_or_repeats_the_edge(sd_folder, monkeypatch, black, corner):
    codec, seen = build(sd_folder, pad_with_black=black), []
    analyse = codec.analyse
    monkeypatch.setattr(codec, "analyse", lambda *given: seen.extend(given) or analyse(*given))
    codec.compress(torch.ones(3, 10, 130))
    assert seen[0].shape == (1, 3, 128, 256)
    assert seen[0][0, 0, -1, -1] == corner
