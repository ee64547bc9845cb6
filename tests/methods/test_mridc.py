import math

import numpy as np
import pytest
import torch
from PIL import Image

from tests.support import tiny
from tests.support.pictures import photo
from zoo import ZooError
from zoo.bitstream.container import unpack

CODES, BOX = 1024, (64, 32, 160, 96)


@pytest.fixture(scope="module")
def model(sd_folder):
    tokenizer = tiny.VECTOR | {"codes": CODES}
    return tiny.codec("mridc", sd_folder, latent_tokenizer=tokenizer, coarse={"codes": 256})


def dropped(model, picture=None, **options):
    data = model.compress(picture or photo(256, 192), **options)
    return model.receive(unpack(data)).maps["tokens"][0, 0] == CODES


@pytest.mark.parametrize("ratio", [0, 0.002, 0.1, 0.3, 0.77, 0.999, 1])
def test_the_payload_follows_the_corrected_rate_formula(model, ratio):
    payload = unpack(model.compress(photo(512, 512), mask_ratio=ratio)).payload
    alpha = round(1024 * ratio) / 1024
    bits = -sum(
        p * math.log2(q) for p, q in [(alpha, alpha), (1 - alpha, (1 - alpha) / CODES)] if p
    )
    expected = (1024 * bits + 64 * 8) / 8
    assert abs(len(payload) - expected) <= 0.01 * expected + 4


def test_rate_falls_as_the_mask_ratio_rises(model):
    sizes = [len(model.compress(photo(), mask_ratio=ratio / 10)) for ratio in range(11)]
    assert sizes == sorted(set(sizes), reverse=True)


def as_mask(kind):
    inside = np.zeros((192, 256), bool)
    inside[BOX[1] : BOX[3], BOX[0] : BOX[2]] = True
    return {"box": BOX, "array": inside, "labels": Image.fromarray(inside.astype(np.uint8))}[kind]


@pytest.mark.parametrize("kind", ["box", "array", "labels"])
@pytest.mark.parametrize("mask", ["random", "edges"])
def test_tokens_inside_the_region_are_dropped_last(model, kind, mask):
    for count, lost_inside in [(50, 0), (168, 0), (170, 2)]:  # 24 of 192 tokens are inside
        gaps = dropped(model, roi=as_mask(kind), mask=mask, mask_ratio=count / 192)
        assert (gaps.sum(), gaps[2:6, 4:10].sum()) == (count, lost_inside)


def test_edges_spare_detail_and_chance_does_not(model):
    picture = photo(256, 192)
    picture.paste("grey", (0, 0, 128, 192))
    assert not dropped(model, picture, mask="edges", mask_ratio=0.4)[:, 8:].any()
    assert 25 < dropped(model, picture, mask="random", mask_ratio=0.4)[:, 8:].sum() < 50


def test_padding_goes_first_and_a_region_follows_a_resized_picture(model):
    assert not dropped(model, photo(200, 192), mask="random", mask_ratio=3 / 16)[:, :13].any()
    gaps = dropped(model, roi=(0, 0, 128, 192), max_bytes=90)
    assert gaps.shape[1] < 16
    assert gaps.any()
    assert not gaps[:, : gaps.shape[1] // 2].any()


@pytest.mark.parametrize(("downscale", "side"), [(1, 8), (2, 4)])
def test_both_token_grids(sd_folder, downscale, side):
    codec = tiny.codec("mridc", sd_folder, vqgan={"downscale": downscale})
    data = codec.compress(photo(128, 128), mask_ratio=0.3)
    assert codec.receive(unpack(data)).maps["tokens"].shape == (1, 1, side, side)
    assert codec.decompress(data).size == (128, 128)


@pytest.mark.parametrize(
    "options",
    [
        {"mask_ratio": 1.2},
        {"mask": "faces"},
        {"roi": (1, 2, 3)},
        {"roi": (9, 9, 3, 3)},
        {"roi": (70, 0, 90, 10)},
        {"roi": Image.new("L", (64, 64))},
        {"roi": Image.new("L", (5, 5), 255)},
    ],
)
def test_bad_options_are_named(model, options):
    with pytest.raises(ZooError, match=next(iter(options))):
        model.compress(photo(64, 64), **options)


def test_the_loss_in_the_transformers_stage_needs_no_denoiser(sd_folder):
    codec = tiny.codec("mridc", sd_folder, trains="transformer")
    batch = {"image": torch.rand(2, 3, 64, 64), "caption": ["", ""], "label": torch.tensor([3, -1])}
    assert codec.losses(batch).keys() == {"loss", "accuracy"}
