"""Nobody pays bytes or quality for nothing without being told."""

import json
import warnings
from contextlib import nullcontext

import pytest
import torch
from PIL import Image

import zoo
from tests.support import tiny
from tests.support.pictures import photo, psnr
from zoo import ZooWarning
from zoo.codec import judging
from zoo.registry.checkpoint import save_codec


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("resulic-nano-0.02bpp", {"caption": "a hat"}, "cannot make use of text"),
        ("assr-eic-nano", {"quality": 50}, "quality 3 to 20, not 50"),
        ("assr-eic-nano", {"scale": 9}, "scale 1 to 7, not 9"),
        ("assr-eic-nano", {"anchor": "hevc", "quality": 40}, "anchor av1, not hevc"),
        ("mridc-nano-0.01bpp", {"mask_ratio": 0.8}, "mask_ratio 0 to 0.5, not 0.8"),
    ],
)
def test_an_option_outside_training_gets_one_warning(name, options, words):
    with pytest.warns(ZooWarning, match=words) as caught:
        zoo.load(name).compress(photo(64, 64), **options)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("options", [{"steps": 5}, {"guidance": 3}])
def test_so_does_a_sampling_setting(codec, options):
    with pytest.warns(ZooWarning, match=f"trained for {next(iter(options))}"):
        codec.decompress(codec.compress(photo(64, 64)), **options)


def test_settings_within_training_get_none(codec, sd_folder):
    large, assr = tiny.codec("perco", sd_folder), zoo.load("assr-eic-nano")
    with warnings.catch_warnings(action="error", category=ZooWarning):
        large.decompress(large.compress(photo(64, 64), caption="a hat"), steps=3, guidance=2)
        codec.decompress(codec.compress(photo(64, 64), caption=""), steps=0)
        assr.compress(photo(64, 64), scale=7, quality=3, anchor="av1")
        assr.compress(photo(64, 64), scale=2, max_bytes=2000)


def test_a_checkpoint_records_it(sd_folder, tmp_path):
    save_codec(tiny.codec("mridc", sd_folder, most_masked=0.4), tmp_path / "saved")
    record = json.loads((tmp_path / "saved/config.json").read_text())["trained_for"]
    assert record == {"captions": True, "mask_ratio": {"from": 0, "to": 0.4}}


@pytest.mark.filterwarnings("ignore::zoo.ZooWarning")
def test_assr_eic_leaves_a_good_anchor_picture_alone_unless_told_otherwise():
    codec, original = zoo.load("assr-eic-nano"), photo(128, 128)

    def picture(**options):
        return codec.decompress(codec.compress(original, **options))

    good = {"scale": 1, "quality": 70}
    assert picture(**good) == picture(**good, restore=False)
    assert psnr(picture(**good, restore=True), original) < psnr(picture(**good), original) - 3
    assert picture() == picture(restore=True) != picture(restore=False)
    budget = len(codec.compress(original, **good, restore=True))  # which has no room for the flag
    assert len(codec.compress(original, scale=1, max_bytes=budget)) <= budget


@pytest.mark.parametrize(
    ("shift", "own_lpips", "expected"),
    [(9, 0.9, False), (12, 0.1, False), (12, 0.9, True), (15, 0.1, True)],
)
def test_worse_means_in_both_scores_or_by_3_db(monkeypatch, shift, own_lpips, expected):
    scores = iter([own_lpips, 0.5])
    monkeypatch.setattr(judging.perceptual, "weights_on_disk", lambda _: True)
    monkeypatch.setattr(judging.perceptual, "lpips", lambda *_: torch.tensor(next(scores)))
    grey = [Image.new("RGB", (40, 40), (100 + step,) * 3) for step in (shift, 10, 0)]
    assert judging.is_worse(*grey) == expected


@pytest.mark.parametrize(
    ("shift", "is_sharp", "expected"), [(11, True, False), (12, True, True), (12, False, False)]
)
def test_without_lpips_a_sharp_picture_gives_way_only_within_1_db(
    monkeypatch, shift, is_sharp, expected
):
    monkeypatch.setattr(judging.perceptual, "weights_on_disk", lambda _: False)
    grey = [Image.new("RGB", (40, 40), (100 + step,) * 3) for step in (shift, 10, 0)]
    assert judging.is_worse(*grey, is_sharp) == expected


@pytest.mark.filterwarnings("ignore:.*cannot make use of text")
@pytest.mark.parametrize(("gain", "kept"), [(0.001, False), (0.02, False), (0.3, True)])
def test_an_optimised_prompt_must_be_worth_its_bytes(codec, monkeypatch, gain, kept):
    scores, plain = iter([1.0, 1 - gain]), codec.compress(photo(64, 64))
    monkeypatch.setattr("zoo.codec.prompts.lpips", lambda *_: torch.tensor(next(scores)))
    with nullcontext() if kept else pytest.warns(ZooWarning, match="changed nothing"):
        assert (codec.compress(photo(64, 64), optimize_prompt=1) != plain) == kept


def test_lpips_sees_all_of_a_large_photo_in_bands_of_bounded_size(monkeypatch):
    areas = []

    def lpips(decoded, original):
        areas.append(decoded[0, 0].numel())
        return torch.tensor(0.1)

    monkeypatch.setattr(judging.perceptual, "weights_on_disk", lambda _: True)
    monkeypatch.setattr(judging.perceptual, "lpips", lpips)
    judging.is_worse(*(Image.new("RGB", (2500, 2000), (level,) * 3) for level in (11, 10, 0)))
    assert sum(areas) == 2 * 2500 * 2000
    assert max(areas) < 2_100_000
