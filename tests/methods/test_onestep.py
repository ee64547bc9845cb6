import numpy as np
import pytest
import torch
from PIL import Image

from tests.support import tiny
from tests.support.pictures import photo
from zoo import ZooError
from zoo.bitstream.container import unpack
from zoo.framing.pixels import to_tensor
from zoo.learning.many_rates import ManyRatesConfig


@pytest.fixture(scope="module")
def model():
    """Without the file's mean colour, which would move an untrained model's pictures far."""
    return tiny.codec("onestep", "none", **tiny.OWN_DENOISER, sends_colour=False)


@pytest.fixture(scope="module")
def with_lora(sd_folder):
    return tiny.codec("onestep", sd_folder, sends_colour=False)


def levels(model, data):
    return (255 * model.receive(unpack(data)).maps["quality"][0, 0]).round().int()


def pixels(model, data, **options):
    return np.asarray(model.decompress(data, **options), float)


def batch():
    return {"image": torch.rand(2, 3, 64, 64) * 2 - 1, "caption": ["", ""]}


@pytest.mark.parametrize("which", ["model", "with_lora"])
def test_realism_blends_from_a_picture_without_noise_to_one_with_it(request, which):
    codec = request.getfixturevalue(which)
    data = codec.compress(photo(96, 64))
    plain, half, full = (pixels(codec, data, realism=share) for share in (0, 0.5, None))
    assert np.array_equal(plain, pixels(codec, data, realism=0, seed=1))
    assert np.array_equal(plain, pixels(codec, data, steps=0))
    assert not np.array_equal(full, pixels(codec, data, seed=1))
    unclipped = (np.minimum(plain, full) > 0) & (np.maximum(plain, full) < 255)
    assert np.abs(half - (plain + full) / 2)[unclipped].max() <= 1 < np.abs(full - plain).max()


def test_quality_sets_the_level_and_is_the_most_that_a_budget_takes(model):
    picture = photo(128, 96)
    assert levels(model, model.compress(picture, quality=20.5)).unique().tolist() == [52]
    usual = model.compress(picture, quality=60)
    assert model.compress(picture, quality=60, max_bytes=10 * len(usual)) == usual
    assert levels(model, model.compress(picture, quality=60, max_bytes=len(usual) - 5)).max() < 153


def test_a_region_keeps_the_level_in_every_cell_that_it_touches(model):
    found = levels(model, model.compress(photo(200, 128), quality=60, roi=(40, 0, 97, 64)))
    expected = torch.full((4, 7), 153 - 96, dtype=torch.int32)
    expected[:2, 1:4] = 153
    assert torch.equal(found, expected)


def test_a_large_budget_raises_the_rest_to_the_regions_level(model):
    picture = photo(128, 96)
    budget = len(model.compress(picture, quality=100)) + 4
    assert levels(model, model.compress(picture, max_bytes=budget, roi=(0, 0, 9, 9))).min() == 255


def test_a_grey_photo_stays_grey_and_no_other_turns_so():
    model = tiny.codec("onestep", "none", **tiny.OWN_DENOISER)
    grey, coloured = photo(64, 64).convert("L"), photo(64, 64)
    assert np.ptp(pixels(model, model.compress(grey)), axis=2).max() == 0
    assert np.ptp(pixels(model, model.compress(coloured)), axis=2).max() > 10


def half_rough():
    image = np.full((64, 128, 3), 128, np.uint8)
    image[:, 64:] = np.random.default_rng(0).integers(64, 192, (64, 64, 1))
    return Image.fromarray(image)


@pytest.mark.parametrize("options", [{}, {"effort": 1}, {"quality": 60, "max_bytes": 10**4}])
def test_a_file_says_where_the_photo_is_rough(model, options):
    maps = model.receive(unpack(model.compress(half_rough(), **options))).maps
    assert maps["roughness"].tolist() == [[[[0, 0, 3, 3]] * 2]]


def test_training_sees_the_roughness_that_a_file_would_hold(model):
    image = to_tensor(half_rough())
    for quality in (20, 60):
        maps = model.receive(unpack(model.compress(half_rough(), quality=quality))).maps
        assert torch.equal(model.roughness(image, maps["quality"]), maps["roughness"])


def test_roughness_steers_the_texture_and_leaves_the_faithful_picture_alone(model):
    maps = model.receive(unpack(model.compress(half_rough()))).maps
    like = torch.zeros(1, *model.noise_shape(64, 128))
    for realism in (0, 1):
        sampling = model.config.sampling.changed(realism=realism)
        told, misled = (
            model.paint(maps | {"roughness": rough}, [()], like, sampling, torch.ones_like)
            for rough in (maps["roughness"], maps["roughness"].flip(3))
        )
        assert torch.equal(told, misled) == (realism == 0)


def test_the_lowest_level_gets_only_its_share_of_the_texture(model, monkeypatch):
    data = model.compress(photo(96, 64), quality=0)
    faded = pixels(model, data)
    monkeypatch.setattr(model.config.texture, "faintest", 1.0)
    assert np.abs(faded - pixels(model, data, realism=0.5)).max() <= 1
    assert np.abs(faded - pixels(model, data)).max() > 1


def test_the_losses_see_windows_that_ignore_the_cells(model, monkeypatch):
    places, starts = torch.arange(96.0).expand(1, 3, 96, 96) / 96, set()

    def record(picture, original, plain):
        assert picture.shape == original.shape == plain.shape == (1, 3, 64, 64)
        starts.add(round(96 * original[0, 0, 0, 0].item()) % 4)
        return {"loss": picture.mean()}

    monkeypatch.setattr(model.decoder, "pixel_losses", record)
    for _ in range(12):
        model.losses({"image": places})
    assert len(starts) > 2


@pytest.mark.parametrize("options", [{"quality": 101}, {"quality": "high"}, {"roi": (5, 5, 5, 9)}])
def test_bad_options_are_named(model, options):
    with pytest.raises(ZooError, match=next(iter(options))):
        model.compress(photo(8, 8), **options)


def test_realism_is_checked_and_belongs_to_this_method(model, codec):
    with pytest.raises(ZooError, match="realism"):
        model.decompress(model.compress(photo(8, 8)), realism=1.5)
    with pytest.raises(ZooError, match="takes no realism"):
        codec.decompress(codec.compress(photo(8, 8)), realism=0.5)


def test_lora_alone_of_the_backbone_trains_and_is_stored(with_lora):
    with_lora.losses(batch())["loss"].backward()
    moved = {n for n, p in with_lora.named_parameters() if p.grad is not None and "backbone" in n}
    assert moved == {name for name in with_lora.released_state() if "backbone" in name}
    assert moved
    assert all("lora" in name for name in moved)


def test_without_the_faithful_loss_only_the_denoiser_trains():
    codec = tiny.codec("onestep", "none", **tiny.OWN_DENOISER, loss={"faithful": 0}).train()
    codec.losses(batch())["loss"].backward()
    assert {n.split(".")[0] for n, p in codec.named_parameters() if p.grad is not None} == {
        "texture"
    }


def test_the_denoisers_losses_train_the_fork_and_spare_the_faithful_ending():
    def gradients(weight):
        loss = {"pixel": {"mse": weight}, "specks": weight, "weave": weight}
        codec = tiny.codec("onestep", "none", **tiny.OWN_DENOISER, loss=loss).train()
        codec.losses(batch())["loss"].backward()
        layers = codec.synthesis.exit[0], codec.synthesis.fork[-1][0], codec.synthesis.entry
        return [layer.weight.grad for layer in layers]

    (ending, *others), (ending_then, *others_then) = gradients(1.0), gradients(50.0)
    torch.testing.assert_close(ending, ending_then)
    assert not any(torch.allclose(a, b, rtol=0.1) for a, b in zip(others, others_then, strict=True))


def test_marks_that_the_fork_draws_are_counted():
    codec = tiny.codec("onestep", "none", **tiny.OWN_DENOISER, loss={"specks": 1.0})
    codec.synthesis.fork[-1][0].bias.data[0] = 40  # a dot in every 4 × 4 pixels
    assert codec.losses(batch())["specks"] > 0.01


@pytest.mark.parametrize("changes", [{}, {"texture": None}])
def test_the_fork_draws_the_picture_and_realism_0_ignores_it(changes):
    codec = tiny.codec("onestep", "none", **tiny.OWN_DENOISER | changes, sends_colour=False)

    def both():
        data = codec.compress(photo(96, 64))
        return pixels(codec, data, realism=0), pixels(codec, data)

    plain, full = both()
    with torch.no_grad():
        codec.synthesis.fork[-1][0].bias += 1
    plain_then, full_then = both()
    assert np.array_equal(plain_then, plain)
    assert (full_then - full).mean() > 10


def test_the_cost_weighs_each_picture_by_its_quality():
    rates, quality = ManyRatesConfig((1.0, 16.0)), torch.tensor([0.0, 0.5]).view(2, 1, 1, 1)
    cost = rates.cost(torch.tensor([0.1, 0.2]), torch.full((2, 1, 1, 1), 0.01), quality)
    assert cost == pytest.approx(((0.1 + 0.01) / 1 + (0.2 + 4 * 0.01) / 2) / 2)


def test_a_denoiser_pulls_less_on_the_sketch_at_a_low_quality():
    rates, quality = ManyRatesConfig((1.0, 16.0)), torch.tensor([0.0, 0.5, 1.0]).view(3, 1, 1, 1)
    sketch = torch.randn(3, 1, 1, 1, requires_grad=True)
    (tempered := rates.tempered(sketch, quality)).sum().backward()
    assert torch.equal(tempered, sketch)
    assert sketch.grad.flatten().tolist() == pytest.approx([0.5, 1, 1])


def test_a_batch_covers_the_qualities_and_some_pictures_get_a_region():
    quality = ManyRatesConfig(regions=0).draw(8, 4, 4)
    assert (8 * quality[:, 0, 0, 0]).long().sort().values.tolist() == list(range(8))
    spans = ManyRatesConfig(regions=1).draw(64, 8, 8).flatten(1).aminmax(dim=1)
    assert (spans.max - spans.min).max() == pytest.approx(96 / 255)
