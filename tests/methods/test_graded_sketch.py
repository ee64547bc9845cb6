"""ResULIC and DiffEIC with one checkpoint for all their rates."""

import pytest
import torch

import zoo
from tests.support import tiny
from tests.support.pictures import photo, psnr
from zoo import ZooError
from zoo.bitstream.container import unpack
from zoo.components.diffusion.compression_aware import CompressionAwareDiffusion
from zoo.components.layers import zeroed
from zoo.components.transforms import Analysis
from zoo.learning.specks import specks
from zoo.registry.checkpoint import save_codec


def build(method, sd_folder, **settings):
    return tiny.codec(method, sd_folder, **{"grading": {}} | settings)


@pytest.fixture(scope="module")
def resulic(sd_folder):
    return build("resulic", sd_folder, sampling={"endpoint": 200, "endpoint_span": 4})


def timesteps_seen(codec, action):
    seen = []
    hook = codec.control.register_forward_pre_hook(lambda _, given: seen.append(given[2].tolist()))
    action()
    hook.remove()
    return seen


def batch(count=1):
    return {"image": torch.rand(count, 3, 64, 64) * 2 - 1, "caption": [""] * count}


def test_the_endpoint_follows_each_files_rate_within_one_batch(resulic):
    files = [resulic.compress(photo(64, 64), quality=quality) for quality in (0, 50, 100)]
    together = []
    seen = timesteps_seen(resulic, lambda: together.extend(resulic.decompress_many(files)))
    assert seen == [[200, 99, 50]]  # the second of two steps, halfway down from each N_r
    for data, picture in zip(files, together, strict=True):
        assert psnr(picture, resulic.decompress(data)) > 50


@pytest.mark.parametrize("eta", [0, 1])
def test_a_picture_with_its_own_endpoint_diffuses_as_it_would_alone(resulic, eta):
    schedule, ends = resulic.backbone.schedule, torch.tensor([60, 400])
    together = CompressionAwareDiffusion(schedule, 200, eta, ends)
    z_0, z_c, eps = torch.randn(3, 2, 4, 2, 2)
    for n in (ends, ends // 2):
        z_n, target = together.diffuse(z_0, z_c, n, eps)
        estimate = together.clean_latent(z_n, z_c, n, target)
        for index, end in enumerate(ends.tolist()):
            alone = CompressionAwareDiffusion(schedule, end, eta)
            torch.testing.assert_close(z_n[index], alone.diffuse(z_0, z_c, n, eps)[0][index])
        torch.testing.assert_close(estimate, z_c if n is ends else z_0, atol=1e-4, rtol=0)


@pytest.mark.parametrize(
    "loss",
    [{"timestep_grid": 1}, {"denoising": 0, "pixel": {"mse": 1}, "sampled_steps": [2]}],
    ids=["denoising", "sampled"],
)
def test_training_spreads_the_timesteps_as_decoding_does(sd_folder, loss):
    codec = build("resulic", sd_folder, sampling={"endpoint_span": 4}, loss=loss).train()
    [seen] = timesteps_seen(codec, lambda: codec.losses(batch(16)))
    assert 2 < max(seen) / min(filter(None, seen)) <= 4


@pytest.mark.usefixtures("random_perceptual_networks")
def test_the_prompt_is_optimised_at_the_files_own_timesteps(resulic):
    options = {"caption": "a red barn", "optimize_prompt": 4, "quality": 100}
    seen = timesteps_seen(resulic, lambda: resulic.compress(photo(64, 64), **options))
    assert {timestep for call in seen for timestep in call} == {100, 50}


@pytest.mark.parametrize("method", ["resulic", "diffeic"])
@pytest.mark.parametrize(("faithful", "frozen"), [(25, ()), (0, ("analysis", "context", "synth"))])
def test_gradients_reach_all_that_trains_and_nothing_else(sd_folder, method, faithful, frozen):
    codec = build(method, sd_folder, loss={"faithful": faithful}).train()
    codec.losses(batch())["loss"].backward()
    for name, tensor in codec.named_parameters():
        assert (tensor.grad is None) == name.startswith(("backbone.", *frozen)), name


@pytest.mark.parametrize(
    ("method", "settings", "reads"),
    [
        ("resulic", {}, (False, True)),
        ("diffeic", {}, (True, True)),
        ("diffeic", {"guided": False}, (True, False)),
    ],
)
def test_each_encoder_reads_what_its_paper_says(sd_folder, method, settings, reads):
    codec = build(method, sd_folder, **settings)
    image, latent = torch.rand(1, 3, 64, 64), torch.randn(1, 4, 8, 8)
    usual = codec.features_of(image, latent)
    others = codec.features_of(-image, latent), codec.features_of(image, -latent)
    assert tuple(not torch.equal(usual, other) for other in others) == reads


def test_diffeic_can_borrow_the_whole_analysis_of_an_unguided_model(sd_folder):
    guided = build("diffeic", sd_folder)
    plain = Analysis(8, guided.config.transforms)
    missing, unexpected = guided.analysis.load_state_dict(plain.state_dict(), strict=False)
    assert not unexpected
    assert {name.split(".")[1] for name in missing} == {"guides", "transforms"}
    for transform in guided.analysis.trunk.transforms:
        zeroed(transform)
    image, latent = torch.rand(1, 3, 64, 64), torch.randn(1, 4, 8, 8)
    assert torch.equal(guided.features_of(image, latent), plain.features(image))


def test_an_untrained_compressor_already_carries_each_cells_colours(resulic):
    latent = torch.tensor([0.5, -1.0, 2.0, 0.0]).view(1, 4, 1, 1).expand(1, 4, 8, 8)
    quality = torch.ones(1, 1, 2, 2)
    colours = resulic.features_of(None, latent)[:, :3]
    y = torch.cat([colours, torch.zeros(1, 5, 2, 2)], 1)
    assert (resulic.synthesis(y, quality) - latent).abs().max() < 0.5


def test_the_adapter_is_told_the_roughness(sd_folder):
    codec = build("diffeic", sd_folder, grading={"sends_roughness": True})
    maps = codec.receive(unpack(codec.compress(photo(64, 64)))).maps | {
        "y_hat": torch.ones(1, 8, 2, 2)
    }
    like, sampling = torch.zeros(1, 4, 8, 8), codec.config.sampling
    smooth, rough = (
        codec.paint(
            maps | {"roughness": torch.full((1, 1, 2, 2), grade)},
            [()],
            like,
            sampling,
            torch.ones_like,
        )
        for grade in (0.0, 3.0)
    )
    assert not torch.equal(smooth, rough)


def test_side_channels_reach_the_adapter_and_leave_the_sketch_alone(sd_folder):
    codec = build("resulic", sd_folder, transforms={"side_channels": 3})
    maps = codec.receive(unpack(codec.compress(photo(64, 64)))).maps
    like, sampling = torch.zeros(1, 4, 8, 8), codec.config.sampling

    def pictures():
        samplings = sampling.changed(steps=0), sampling
        return [codec.paint(maps, [()], like, one, torch.ones_like) for one in samplings]

    with torch.no_grad():
        before = pictures()
        codec.synthesis.exit[0].bias[-1] += 1
        assert list(map(torch.equal, before, pictures())) == [True, False]
    assert codec.train().losses(batch())["loss"].isfinite()


@pytest.mark.parametrize(("side_channels", "shaped"), [(0, [1, 1, 1, 1]), (2, [1, 1, 1, 0, 1, 1])])
def test_side_channels_spare_the_sketchs_detail_the_denoisers_losses(
    sd_folder, side_channels, shaped
):
    codec = build("resulic", sd_folder, transforms={"side_channels": side_channels}).train()
    bias = codec.synthesis.exit[0].bias
    [gradient] = torch.autograd.grad(codec.losses(batch())["denoising"], bias)
    assert gradient.view(len(shaped), -1).any(1).tolist() == shaped


def test_kept_hues_are_the_sketchs_in_decoding_and_in_training(monkeypatch):
    loss = {"faithful": 0, "denoising": 0, "pixel": {"mse": 1}, "sampled_steps": [2], "specks": 1}
    codec, latents = build("resulic", "nano2", sampling={"keep_hues": True}, loss=loss), []
    decode = codec.backbone.decode
    monkeypatch.setattr(codec.backbone, "decode", lambda z: latents.append(z) or decode(z))
    data = codec.compress(photo(64, 64))
    latents.clear()
    codec.decompress(data, steps=0), codec.decompress(data), codec.train().losses(batch())
    for sketch, sampled in (latents[:2], latents[2:]):
        assert (sketch == sampled).all((0, 2, 3)).nonzero().flatten().tolist() == [1, 2]


def test_hues_cannot_be_kept_in_a_latent_that_mixes_them_with_detail():
    with pytest.raises(ZooError, match=r"sampling\.keep_hues"):
        build("resulic", "nano", sampling={"keep_hues": True})


def test_marks_are_judged_against_the_faithful_picture_which_is_decoded_once(monkeypatch):
    loss = {"denoising": 0, "pixel": {"mse": 1}, "sampled_steps": [1], "specks": 1}
    codec, pictures = build("resulic", "nano2", loss=loss).train(), []
    decode = codec.backbone.decode
    monkeypatch.setattr(
        codec.backbone, "decode", lambda z: pictures.append(decode(z)) or pictures[-1]
    )
    judged = codec.losses(batch())["specks"]
    faithful, sampled = pictures
    assert judged == specks(sampled, faithful) > 0


def test_effort_works_through_a_loaded_backbone_and_keeps_the_caption(resulic, tmp_path):
    save_codec(resulic, tmp_path / "saved")
    codec, picture = zoo.load(tmp_path / "saved"), photo(96, 64)
    plain, tuned = (codec.compress(picture, caption="a red barn", effort=n) for n in (0, 1))
    assert len(tuned) <= len(plain)
    assert codec.captions.spell(codec.receive(unpack(tuned)).prompt) == "a red barn"
    assert psnr(codec.decompress(tuned, steps=0), picture) > psnr(
        codec.decompress(plain, steps=0), picture
    )


@pytest.mark.parametrize(
    ("method", "side", "levels"),
    [("resulic", "synthesis", 4), ("resulic", "analysis", 4), ("diffeic", "analysis", 4)],
)
def test_levels_that_do_not_fit_the_latent_are_named(sd_folder, method, side, levels):
    transforms = {f"{side}_widths": [8] * levels, f"{side}_depths": [0] * levels}
    with pytest.raises(ZooError, match=f"{side}_widths"):
        build(method, sd_folder, transforms=transforms)


def test_a_fork_that_nothing_would_use_is_refused():
    with pytest.raises(ZooError, match=r"Set transforms\.forked_levels to 0"):
        tiny.codec("resulic", "nano", grading={}, transforms={"forked_levels": 1})
