import os
from pathlib import Path

import pytest

from tests.support.pictures import blobs
from zoo.cli import main
from zoo.data.sets import open_photos


@pytest.fixture(autouse=True)
def photos(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = ["a.JFIF", "sub/b.pgm", ".ipynb_checkpoints/a.png", "__MACOSX/c.png", "../far/c.png"]
    for name in [*names, "../unrelated.png"]:
        Path("photos", name).parent.mkdir(parents=True, exist_ok=True)
        blobs(40, 40).save(Path("photos", name), "PNG")
    for name in ("._a.JFIF", "raw.dng"):
        Path("photos", name).write_text("no photo")
    for link, target in {
        "more": "../far",
        "alias": "sub",
        "sub/up": "..",
        "out": "..",
        "gone.png": "x",
    }.items():
        Path("photos", link).symlink_to(target)


def test_every_photo_is_found_once_and_the_rest_is_counted():
    found = open_photos("photos")
    assert [photo.place for photo in found] == [
        "photos/a.JFIF",
        "photos/more/c.png",
        "photos/sub/b.pgm",
    ]
    told = ("3 photos", "1 .dng file", "3 hidden items", "1 broken link", "3 repeated folders")
    assert all(part in found.survey()[0] for part in told)


def test_the_commands_see_the_same_photos(tiny_checkpoint, capsys):
    model = ["-m", str(tiny_checkpoint)]
    for _ in range(2):  # the second run must not take the first one's pictures for photos
        assert (
            main(["benchmark", "photos", "-o", "photos/results", "-b", "--metrics", "psnr", *model])
            == 0
        )
        assert "Found 3 photos" in capsys.readouterr().out
    Path("photos/results").rename("results")
    assert main(["compress", "photos", "-o", "small", *model]) == 0
    assert "Found 3 photos in photos. Passed over: 1 .dng file" in capsys.readouterr().out
    assert len(list(Path("small").rglob("*.zic"))) == 3


def test_a_name_in_another_encoding_is_a_photo_like_any_other():
    blobs(40, 40).save(os.fsdecode(b"photos/caf\xe9.png"))
    assert len({photo.name_hash for photo in open_photos("photos") if photo.read()}) == 4
