import io

import pytest
from PIL import Image

import zoo
from tests.support.pictures import photo


@pytest.fixture(autouse=True)
def plugin(monkeypatch):
    Image.init()
    for table in ("ID", "OPEN", "SAVE", "EXTENSION"):
        monkeypatch.setattr(Image, table, getattr(Image, table).copy())
    monkeypatch.setattr("zoo.registry.pillow._own_codecs", [])
    zoo.register_pillow()


def test_pillow_saves_and_opens_a_zic_file(codec, tmp_path):
    path = tmp_path / "a.zic"
    photo(200, 150).save(path, model="resulic-0.02bpp", max_bytes=120)
    assert path.read_bytes() == codec.compress(photo(200, 150), max_bytes=120)
    with Image.open(path) as image:
        assert (image.format, image.size, image.info["model"]) == ("ZIC", (200, 150), codec.name)
        assert image.tobytes() == codec.decompress(path.read_bytes()).tobytes()


def test_a_budget_alone_chooses_a_model():
    photo(200, 150).convert("RGBA").save(file := io.BytesIO(), "ZIC", max_bytes=100)
    assert len(file.getvalue()) <= 100
    assert Image.open(file).convert("L").size == (200, 150)


def test_a_users_own_checkpoint_must_be_named_first(tiny_checkpoint):
    photo(64, 64).save(file := io.BytesIO(), "ZIC", model=tiny_checkpoint)
    with pytest.raises(OSError, match="checkpoint"):
        Image.open(file)
    zoo.register_pillow(tiny_checkpoint)
    assert Image.open(file).resize((8, 8)).mode == "RGB"


def test_a_damaged_file_is_an_error_of_pillows_kind(codec):
    with pytest.raises(OSError, match="cut short"):
        Image.open(io.BytesIO(codec.compress(photo(64, 64))[:-1]))


def test_a_failed_save_leaves_no_file(tmp_path):
    with pytest.raises(zoo.ZooError, match="at least"):
        photo(64, 64).save(tmp_path / "a.zic", model="resulic-0.02bpp", max_bytes=2)
    assert not list(tmp_path.iterdir())
