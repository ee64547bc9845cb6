import io
import re
from pathlib import Path

import pytest
from PIL import Image

import zoo
from tests.support.pictures import photo
from zoo.bitstream.container import unpack
from zoo.cli import main
from zoo.registry import catalog


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    photo(100, 80).save("photo.jpg")


def size_of(path):
    with Image.open(path) as image:
        return image.size


def test_a_file_goes_there_and_back(capsys):
    assert main(["compress", "photo.jpg"]) == 0
    assert main(["decompress", "photo.zic"]) == 0
    assert size_of("photo.png") == (100, 80)
    capsys.readouterr()
    assert main(["info", "photo.zic"]) == 0
    report = capsys.readouterr().out
    assert f"100x80, {Path('photo.zic').stat().st_size} bytes" in report
    assert "onestep-nano" in report


@pytest.mark.filterwarnings("ignore::zoo.ZooWarning")
def test_a_budget_with_a_caption_goes_to_resulic_and_is_kept():
    photo(384, 256).save("larger.png")
    for budget in (100, 700):
        flags = ["--max-bytes", str(budget), "--caption", "a", "--force"]
        assert main(["compress", "larger.png", *flags]) == 0
        data = Path("larger.zic").read_bytes()
        assert 0.8 * budget <= len(data) <= budget
        assert catalog.writer_of(unpack(data)).method == "resulic"


def test_a_budget_that_cannot_be_met_states_one_that_can(capsys):
    assert main(["compress", "photo.jpg", "--max-bytes", "3"]) == 1
    (least,) = re.findall(r"at least (\d+) bytes", capsys.readouterr().err)
    assert not Path("photo.zic").exists()
    assert main(["compress", "photo.jpg", "--max-bytes", least]) == 0
    assert Path("photo.zic").stat().st_size <= int(least)


def test_nothing_is_overwritten_unasked(capsys):
    Path("photo.zic").write_text("precious")
    assert main(["compress", "photo.jpg"]) == 1
    assert "--force" in capsys.readouterr().err
    assert Path("photo.zic").read_text() == "precious"
    assert main(["compress", "photo.jpg", "--force"]) == 0
    assert main(["compress", "photo.jpg", "-o", "photo.jpg", "--force"]) == 1
    assert size_of("photo.jpg") == (100, 80)


def test_a_folder_keeps_its_layout_and_survives_bad_files(tiny_checkpoint, capsys):
    Path("in/deep").mkdir(parents=True)
    Path("in/bad.jpg").write_text("<html>")
    for name in ("deep/a.png", "twin.jpg", "twin.png"):
        photo(20, 10).save(f"in/{name}")
    model = ["-m", str(tiny_checkpoint)]
    assert main(["compress", "in", "-o", "out", "--force", *model]) == 1
    errors = capsys.readouterr().err
    assert all(errors.count(part) == 1 for part in ("bad.jpg", "twin.png", "2 of 4"))
    assert main(["decompress", "out", "-o", "back", *model]) == 0
    assert size_of("back/deep/a.png") == (20, 10)


def test_a_foreign_file_gives_an_error_and_no_picture(capsys):
    assert main(["decompress", "photo.jpg"]) == 1
    assert "not a .zic file" in capsys.readouterr().err
    assert not Path("photo.png").exists()


def test_the_demo_compares_with_av1_and_keeps_earlier_pictures(capsys):
    Path("zoo-demo.png").write_text("earlier")
    assert main(["demo", "photo.jpg"]) == 0
    report = capsys.readouterr().out
    assert all(part in report for part in ("onestep-nano", "AV1", "bytes", "PSNR"))
    assert size_of("zoo-demo-2.png")[0] > 300
    assert Path("zoo-demo.png").read_text() == "earlier"


def test_the_list_says_what_nano_is(capsys):
    assert main(["list"]) == 0
    assert "not the papers' model" in capsys.readouterr().out


def test_pipes_carry_the_file_and_nothing_else(monkeypatch, capsysbinary):
    def through(data, *command):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))
        assert main([*command]) == 0
        return capsysbinary.readouterr().out

    codec, original = zoo.load("onestep"), Path("photo.jpg").read_bytes()
    data = through(original, "compress", "-", "-o", "-")
    with Path("photo.jpg").open("rb") as file:
        assert {codec.compress(s) for s in ("photo.jpg", original, io.BytesIO(original), file)} == {
            data
        }
    assert size_of(io.BytesIO(through(data, "decompress", "-"))) == (100, 80)
    assert main(["compress", "photo.jpg", "photo.jpg", "-o", "-"]) == 1
    assert [path.name for path in Path().iterdir()] == ["photo.jpg"]


def test_no_advice_replaces_an_original(capsys):
    photo(20, 20).save("original.png")
    assert main(["compress", "original.png"]) == 0
    assert main(["decompress", "original.zic"]) == 1
    assert main(["compress", "photo.jpg", "-o", "original.png"]) == 1
    advice = capsys.readouterr().err
    assert advice.count("already exists") == 2
    assert "--force" not in advice
