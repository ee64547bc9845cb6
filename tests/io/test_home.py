"""`~` in every place where a shell leaves it alone."""

import shutil
from pathlib import Path

import pytest

import zoo
from tests.support import pretrained
from tests.support.pictures import photo
from zoo.cli import main
from zoo.io.files import user_path
from zoo.io.resources import home


@pytest.fixture(autouse=True)
def at_home(tmp_path, monkeypatch):
    for name in ("home", "work"):
        (tmp_path / name).mkdir()
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path / "work")
    return tmp_path / "home"


def test_commands_recipes_and_functions_expand_it(at_home, photo_folder, sd_folder, monkeypatch):
    shutil.copytree(photo_folder, at_home / "photos")
    shutil.copytree(sd_folder, at_home / "sd")
    pretrained.blip2(at_home / "blip")
    (at_home / "list.txt").write_text("~/photos/0.png\n~/photos/1.png")
    (at_home / "base.yaml").write_text("task: resulic\nsteps: 1\nmodel: {backbone: ~/sd}")
    (at_home / "recipe.yaml").write_text(
        "base: ~/base.yaml\n"
        "data: {root: ~/list.txt, crop: 128, batch_size: 1, validation_images: 0}"
    )
    (at_home / "suite.yaml").write_text("side: 32\nmetrics: [psnr]")
    for command in (
        "train ~/recipe.yaml output=~/run model.compressor.width=8",
        "export ~/run ~/codec",
        "compress ~/photos/0.png -o ~/a.zic -m ~/codec --backbone ~/sd --captioner ~/blip",
        "decompress ~/a.zic --output=~/a.png -m ~/codec",
        "benchmark ~/list.txt -o ~/results --suite ~/suite.yaml -m ~/codec -b",
    ):
        assert main(command.split()) == 0, command
    assert zoo.load(Path("~/codec")).compress("~/a.png")
    assert not any(Path().iterdir())
    monkeypatch.setenv("ZOO_HOME", "~/zoo")
    assert home() == at_home / "zoo"


def test_names_that_really_start_with_it_still_open(at_home):
    Path("~/old-run").mkdir(parents=True)
    photo(8, 8).save("~draft.png")
    assert zoo.read_image("~draft.png").size == (8, 8)
    assert user_path("~/old-run") == Path.cwd() / "~/old-run"
    (at_home / "old-run").mkdir()
    assert user_path("~/old-run") == at_home / "old-run"
    assert user_path(user_path("./~/old-run")) == Path.cwd() / "~/old-run"
