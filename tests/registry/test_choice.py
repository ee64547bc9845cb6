import io
from pathlib import Path

import pytest
from PIL import Image

import zoo
from tests.support.pictures import photo
from zoo.bitstream.container import unpack
from zoo.cli import main
from zoo.codec.options import TEXT_OPTIONS
from zoo.registry import catalog, choice


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    photo(100, 80).save("photo.png")


def method_of(data):
    return catalog.writer_of(unpack(data)).method


@pytest.mark.filterwarnings("ignore::zoo.ZooWarning")
@pytest.mark.parametrize("budget", [[], ["--max-bytes", "300"]])
@pytest.mark.parametrize(
    ("flags", "method"),
    [([], "onestep"), (["--caption", ""], "resulic"), (["--backbone", "nano"], "resulic")],
)
def test_the_default_gives_way_to_a_model_that_takes_the_options(flags, method, budget):
    assert main(["compress", "photo.png", *flags, *budget]) == 0
    assert method_of(Path("photo.zic").read_bytes()) == method


@pytest.mark.parametrize(("options", "method"), [({}, "onestep"), ({"caption": ""}, "resulic")])
def test_pillow_chooses_as_the_command_does(options, method):
    zoo.register_pillow()
    photo(100, 80).save(file := io.BytesIO(), "ZIC", max_bytes=300, **options)
    assert method_of(file.getvalue()) == method


@pytest.mark.filterwarnings("ignore::zoo.ZooWarning")
def test_the_default_files_decode_with_the_flags_that_resulics_took():
    assert main(["compress", "photo.png"]) == 0
    flags = ["--steps", "4", "--guidance", "2", "--seed", "3"]
    assert main(["decompress", "photo.zic", "-o", "back.png", *flags]) == 0
    with Image.open("back.png") as picture:
        assert picture.size == (100, 80)


def test_the_choice_knows_every_option_for_text():
    assert set(choice.TEXT_OPTIONS) == TEXT_OPTIONS
