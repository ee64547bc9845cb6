"""What holds for every method, on a small backbone with Stable Diffusion's classes."""

import random
from concurrent.futures import ThreadPoolExecutor

import pytest
import torch

import zoo
from tests.support import tiny
from tests.support.forgery import forged, outcome
from tests.support.pictures import photo
from zoo import ZooError
from zoo.bitstream.container import pack, unpack
from zoo.registry.checkpoint import save_codec
from zoo.registry.methods import METHODS

VARIANTS = {name: (name, {}) for name in METHODS} | {
    "resulic-vq": ("resulic", {"vq": tiny.VECTOR | {"sketch_width": 8}}),
    "onestep-alone": ("onestep", tiny.OWN_DENOISER),
    "resulic-graded": ("resulic", {"grading": {"sends_roughness": True}}),
    "diffeic-graded": ("diffeic", {"grading": {}}),
}


@pytest.fixture(scope="module", params=VARIANTS)
def model(request, sd_folder):
    method, changes = VARIANTS[request.param]
    backbone = "none" if "texture" in changes else sd_folder
    return tiny.codec(method, backbone, tile=384, **changes)


@pytest.mark.parametrize("size", [(1, 1), (130, 67), (700, 30)])
def test_any_size_comes_back_at_that_size(model, size):
    assert model.decompress(model.compress(photo(*size))).size == size


def test_a_checkpoint_decodes_as_the_codec_that_it_came_from(model, tmp_path):
    data = model.compress(photo(90, 70))
    save_codec(model, tmp_path / "saved")
    loaded = zoo.load(tmp_path / "saved")
    difference = torch.tensor(list(loaded.decompress(data).tobytes())) - torch.tensor(
        list(model.decompress(data).tobytes())
    )
    assert difference.abs().max() <= 1

    half = zoo.load(tmp_path / "saved", dtype="bfloat16")
    torch.testing.assert_close(
        *(c.receive(unpack(data)).maps for c in (half, model)), rtol=0, atol=0
    )
    assert half.decompress(half.compress(photo(90, 70))).size == (90, 70)


def test_a_caption_travels_in_the_file_and_changes_the_picture(model):
    if model.method in ("diffeic", "onestep"):
        with pytest.raises(ZooError, match="takes no caption"):
            model.compress(photo(8, 8), caption="a red barn")
        return
    plain, told = (model.compress(photo(64, 64), caption=text) for text in (None, "A red barn"))
    assert len(plain) < len(told)
    assert model.captions.spell(model.receive(unpack(told)).prompt) == "a red barn"
    assert model.decompress(plain) != model.decompress(told)


def test_a_budget_is_kept_or_its_minimum_is_stated(model):
    original = photo(300, 260)
    usual = len(model.compress(original))
    with pytest.raises(ZooError, match="at least") as refusal:
        model.compress(original, max_bytes=5)
    least = int(str(refusal.value).split("at least ")[1].split()[0])
    for limit in (least, (least + usual) // 2):
        data = model.compress(original, max_bytes=limit)
        assert len(data) <= limit
        assert model.decompress(data).size == original.size


@pytest.mark.parametrize("options", [{"max_bytes": 1.5}, {"colour": 1}, {"caption": 3}])
def test_bad_options_are_named(model, options):
    with pytest.raises(ZooError, match=next(iter(options))):
        model.compress(photo(8, 8), **options)


def test_two_threads_get_what_one_does(model):
    pictures = [photo(64 + 8 * index, 64) for index in range(6)]

    def there_and_back(picture):
        caption = f"barn {picture.width}" if model.captions.enabled else None
        data = model.compress(picture, caption=caption)
        return data, model.decompress(data)

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(there_and_back, pictures)) == list(map(there_and_back, pictures))


def test_forged_files_give_a_picture_or_a_refusal(model):
    rng, real = random.Random(0), model.compress(photo(70, 50))
    outcomes = {outcome(model, forged(model, real, rng, longest_side=100)) for _ in range(25)}
    assert "picture" in outcomes


@pytest.mark.parametrize("size", [(20_000, 20_000), (1 << 24, 1)])
def test_a_header_past_the_limit_is_refused_before_anything_is_read(model, size, monkeypatch):
    monkeypatch.setattr(model, "read", None)
    monkeypatch.setenv("ZOO_MAX_MEGAPIXELS", "100")
    with pytest.raises(ZooError, match="limit of 100"):
        model.decompress(pack(model.fingerprint, *size, b""))
