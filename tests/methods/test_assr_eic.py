import numpy as np
import pytest
import torch
from torch.utils.data import default_collate

from tests.support import pretrained, tiny
from tests.support.pictures import photo
from zoo import ZooError
from zoo.bitstream.container import unpack
from zoo.components.anchors import anchor_named
from zoo.components.backbone import Backbone
from zoo.components.backbone.nano_autoencoder import NanoAutoencoder
from zoo.components.restoration.encoder import AlignedEncoder
from zoo.framing.pixels import to_tensor
from zoo.registry.checkpoint import build_codec
from zoo.registry.downloads import fetch_for


@pytest.fixture(scope="module")
def model(sd_folder):
    return tiny.codec("assr-eic", sd_folder)


def batch_for(codec, count=2):
    image, rng = to_tensor(photo(64, 64))[0], np.random.default_rng(0)
    samples = [{"image": image, **codec.degradation()(image, rng)} for _ in range(count)]
    return default_collate(samples) | {"caption": ["a barn"] * count}


@pytest.mark.parametrize(("anchor", "quality"), [("av1", 20), ("hevc", 40), ("onestep-nano", 0)])
def test_scale_one_without_restoration_is_the_bare_anchor(model, anchor, quality):
    original, bare = photo(201, 150), anchor_named(anchor)
    data = model.compress(original, scale=1, anchor=anchor, quality=quality, restore=False)
    payload = bare.encode(original, quality)
    assert model.decompress(data) == bare.decode(payload, original.size, quality)
    assert len(unpack(data).payload) <= len(payload) + 6


def test_the_bundled_anchor_is_of_the_learned_type_and_needs_no_download(sd_folder):
    codec = tiny.codec("assr-eic", sd_folder, anchor="onestep-nano")
    files = (codec.compress(photo(96, 96), anchor=anchor) for anchor in ("av1", None))
    assert [codec.receive(unpack(data)).maps["encoding"][0, 0] for data in files] == [0, 4]
    assert "onestep-nano" in fetch_for(codec.config, training=False)


def test_rate_falls_as_scale_rises(model):
    sizes = [len(model.compress(photo(400, 400), scale=s)) for s in (1, 1.2, 1.5, 2.718, 9, 1e9)]
    assert sizes == sorted(set(sizes), reverse=True)


def test_a_budget_moves_only_what_the_caller_left_open(model):
    def encoding(**options):
        data = model.compress(photo(300, 300), **options)
        return model.receive(unpack(data)).maps["encoding"][0].tolist()

    usual = encoding(scale=1.5, quality=20)
    assert encoding(max_bytes=900, scale=1.5)[2] == usual[2]
    assert encoding(max_bytes=900, quality=20)[1] == usual[1]


def test_a_budget_picks_the_quality_that_suits_the_picture(model):
    picture = photo(300, 300)

    def error(**options):
        data = model.compress(picture, restore=False, **options)
        assert len(data) <= options["max_bytes"]
        return np.square(np.asarray(model.decompress(data), float) - np.asarray(picture)).mean()

    for budget in (1600, 2400):  # the default quality meets both by its scale alone
        assert error(max_bytes=budget) < error(max_bytes=budget, quality=20)


@pytest.mark.parametrize("part", ["global_adaptor", "local_modulator"])
def test_type_quality_and_scale_each_change_a_trained_decoder(sd_folder, part):
    alone = {"global_adaptor": False, "local_modulator": False, part: True}
    codec = build_codec("assr-eic", tiny.settings("assr-eic", sd_folder, fidelity=alone), "test")
    maps = codec.receive(unpack(codec.compress(photo(64, 64)))).maps

    @torch.no_grad()
    def effects():
        def predict(change):
            guide = codec.guide(maps | {"encoding": maps["encoding"] + change})
            return guide.network(guide.sketch, torch.tensor([500]), codec.decoder.context([()]))

        return [(predict(change) - predict(0)).abs().max() for change in 3 * torch.eye(3)]

    assert max(effects()) == 0
    optimizer, batch = torch.optim.Adam(codec.fidelity.parameters(), 1e-2), batch_for(codec)
    for _ in range(4):
        optimizer.zero_grad()
        codec.losses(batch)["loss"].backward()
        optimizer.step()
    assert min(effects()) > 1e-4


@pytest.mark.parametrize(
    ("changes", "gone"),
    [
        ({"fidelity": {"global_adaptor": False}}, "fidelity.adaptor"),
        ({"fidelity": {"local_modulator": False}}, "fidelity.modulator"),
        ({"fidelity": {"semantic": None}}, "fidelity.semantic"),
        ({"tune_encoder": False}, "encoder."),
    ],
)
def test_each_part_can_be_switched_off(model, sd_folder, changes, gone):
    codec = tiny.codec("assr-eic", sd_folder, **changes)
    lost = model.trained_state().keys() - codec.trained_state().keys()
    assert lost
    assert all(name.startswith(gone) for name in lost)
    assert codec.losses(batch_for(codec))["loss"].isfinite()
    assert codec.decompress(codec.compress(photo(20, 20))).size == (20, 20)


@pytest.mark.parametrize("scale", ["nano", "separate colours", "sd"])
def test_the_tuned_encoder_starts_as_the_backbones(sd_folder, scale):
    backbone = Backbone.load(str(sd_folder) if scale == "sd" else "nano")
    if scale == "separate colours":
        backbone.vae = NanoAutoencoder(separate_colours=True)
    image = to_tensor(photo(64, 64))
    latent, levels = AlignedEncoder(backbone)(image)
    torch.testing.assert_close(latent, backbone.encode(image))
    assert [level.shape[2] for level in levels] == [32, 16, 8]


def test_training_pairs_range_over_codecs_qualities_and_scales(sd_folder):
    pairs = {"scales": [1, 4], "anchors": {"av1": [0, 60], "hevc": [51, 50]}}
    _, levels, scales = batch_for(tiny.codec("assr-eic", sd_folder, pairs=pairs), 12)["encoding"].T
    assert len(levels.unique()) > 3
    assert len(scales.unique()) > 8
    assert 0 <= scales.min() < scales.max() <= 6


def test_a_sam_steers_the_picture_and_stays_out_of_the_checkpoint(sd_folder, tmp_path):
    semantic = {"encoder": str(pretrained.sam(tmp_path))}
    codec = tiny.codec("assr-eic", sd_folder, fidelity={"semantic": semantic})
    attention = codec.fidelity.semantic
    assert all(name.startswith("places.") for name in attention.state_dict())
    data = codec.compress(photo(64, 64))
    picture, features = codec.decompress(data), attention.features
    attention.features = lambda image: features(image.flip(1, 2))
    assert codec.decompress(data) != picture


@pytest.mark.parametrize(
    "options", [{"scale": 0.5}, {"scale": float("nan")}, {"anchor": "gif"}, {"quality": 101}]
)
def test_bad_options_are_named(model, options):
    with pytest.raises(ZooError, match=next(iter(options))):
        model.compress(photo(8, 8), **options)
