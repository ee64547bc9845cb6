import numpy as np
import pytest
import torch
from PIL import Image, ImageFilter

from tests.support import tiny
from tests.support.pictures import photo, psnr
from zoo import ZooError, ZooWarning
from zoo.codec import graded_codec, rendering
from zoo.codec.graded import GradedOptions
from zoo.codec.refinement import Refinement
from zoo.components.entropy.pyramid import gaussian_bits
from zoo.framing.pixels import to_tensor


@pytest.fixture(scope="module")
def model():
    return tiny.codec("onestep", "none", **tiny.OWN_DENOISER, tile=384)


def fidelity(model, data, picture):
    return psnr(model.decompress(data), picture)


def refinement_of(model, picture, **options):
    frame = model.frame_for(picture.size)
    image = to_tensor(frame.pad(picture))
    with torch.no_grad():
        analysis = model.analyse(image, frame, GradedOptions(**options))
        refinement = Refinement(model, model.context, model.textures, image, frame, analysis.plan)
        return refinement, refinement.offsets_of(analysis)


@pytest.mark.parametrize("options", [{"quality": 60}, {"max_bytes": 90}])
def test_effort_gives_a_better_picture_in_no_more_bytes_and_leaves_the_model_alone(model, options):
    picture, fingerprint = photo(160, 120), model.fingerprint
    plain = model.compress(picture, **options)
    with torch.inference_mode():
        tuned = model.compress(picture, effort=1, **options)
    assert len(tuned) <= options.get("max_bytes", len(plain))
    assert fidelity(model, tuned, picture) > fidelity(model, plain, picture) + 0.2
    assert tuned == model.compress(picture, effort=1, **options)
    assert model.fingerprint == fingerprint
    assert all(weight.grad is None for weight in model.parameters())


def test_the_error_counts_each_of_the_pictures_pixels_once():
    model = tiny.codec("onestep", "none", **tiny.OWN_DENOISER, tile=384, sends_colour=False)
    picture = photo(450, 70)
    refinement, offsets = refinement_of(model, picture)
    assert len(refinement.pieces(refinement._scan(offsets)[0])) == 2
    decoded = model.decompress(model.compress(picture))
    errors = np.square((np.asarray(decoded, float) - np.asarray(picture)) / 127.5).mean(2)
    weight = model.config.loss.rates.weight(refinement.quality).mean().item()
    squared, _ = refinement.errors(offsets.round()).tolist()
    assert squared == pytest.approx(weight * errors.sum(), rel=0.02)


def test_a_blur_has_less_squared_error_than_another_grain_but_the_worse_texture(model, monkeypatch):
    random = np.random.default_rng(0)
    grain, other = (
        Image.fromarray(random.normal(128, 4, (128, 128)).astype(np.uint8)).convert("RGB")
        for _ in range(2)
    )
    refinement, offsets = refinement_of(model, grain)

    def errors(picture):
        monkeypatch.setattr(rendering, "paint", lambda *_, seed: to_tensor(picture))
        return refinement.errors(offsets.round())

    squared, texture = errors(grain.filter(ImageFilter.BoxBlur(8))) / errors(other)
    assert squared < 0.7
    assert texture > 1.5


def test_each_tile_is_compared_with_its_own_texture(model, monkeypatch):
    refinement, offsets = refinement_of(model, photo(450, 70))
    monkeypatch.setattr(
        rendering, "paint", lambda _, pieces, *__, seed: pieces[0].window.crop(refinement.image)
    )
    assert refinement.errors(offsets.round()).tolist() == pytest.approx([0, 0], abs=1e-3)


def test_the_rate_is_steered(model):
    refinement, start = refinement_of(model, photo(192, 192), quality=40)

    def bits(offsets):
        return gaussian_bits(*refinement._scan(offsets.round())[1:]).sum().item()

    balance = torch.tensor([1.0, 0.0])
    fewer, more = (
        bits(refinement.descend(start, n * bits(start), 30, balance)) for n in (0.3, 1.3)
    )
    assert fewer < 0.95 * more


def test_the_last_rounding_stops_at_the_budget(model, monkeypatch):
    monkeypatch.setattr(Refinement, "descend", lambda _, start, *__: start)
    monkeypatch.setattr(Refinement, "errors", lambda _, symbols: -symbols.abs().sum().repeat(2))
    picture = photo(256, 256)
    plain = model.compress(picture, quality=20)
    tuned = model.compress(picture, quality=20, max_bytes=len(plain) + 3, effort=1)
    assert len(plain) < len(tuned) <= len(plain) + 3


def test_a_search_that_does_harm_is_dropped(model, monkeypatch):
    monkeypatch.setattr(Refinement, "descend", lambda _, start, *__: -0.5 * start)
    assert model.compress(photo(96, 64), effort=1) == model.compress(photo(96, 64))


def test_limits_are_explained(model, monkeypatch):
    with pytest.raises(ZooError, match="effort is 3"):
        model.compress(photo(8, 8), effort=3)
    monkeypatch.setattr(graded_codec, "MOST_PIXELS", 1000)
    with pytest.warns(ZooWarning, match="effort is ignored"):
        assert model.compress(photo(64, 64), effort=2) == model.compress(photo(64, 64))
