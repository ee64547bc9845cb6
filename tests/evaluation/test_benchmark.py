import csv
import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path
from types import SimpleNamespace

import pytest
import torch
from compressai.utils.plot.__main__ import parse_json_file

import zoo
from tests.support.pictures import photo, psnr
from zoo.cli import main
from zoo.data.sets import open_photos
from zoo.evaluation import contenders
from zoo.evaluation.bd_rate import BdRate
from zoo.evaluation.output.tables import bd_rates
from zoo.evaluation.published import published_curves, why_not_comparable
from zoo.evaluation.suites import find_subjects, read_suite
from zoo.io.resources import shipped

HOSTILE_NAME = "=cmd()<img src=x onerror=alert(1)>.png"
HOSTILE_TEXT = "@SUM(1)</script><script>alert(2)</script>"
QUICK = [
    "-m",
    "resulic-0.02bpp",
    "-b",
    "webp",
    "jpeg",
    "--rates",
    "0.1",
    "0.3",
    "--metrics",
    "psnr",
]


@pytest.fixture(autouse=True)
def images(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("images").mkdir()
    for index, name in enumerate(["a.png", "b.png", HOSTILE_NAME]):
        photo(256, 192 + 32 * index).save(f"images/{name}")
    record = {"file_name": HOSTILE_NAME, "text": HOSTILE_TEXT, "box": [0, 0, 128, 64]}
    Path("images/metadata.jsonl").write_text(json.dumps(record))


def rows(path, timed=True):
    with Path(path).open(newline="") as file:
        found = list(csv.DictReader(file))
    return [{k: v for k, v in row.items() if timed or not k.endswith("_s")} for row in found]


def test_figures_come_from_real_files_and_reach_every_output(codec, capsys):
    assert main(["benchmark", "images", "-o", "out", *QUICK]) == 0
    table = capsys.readouterr().out
    assert "BD-rate against webp" in table
    assert "Declined: a curve has fewer than two points" in table
    data = codec.compress("images/a.png")
    row = next(row for row in rows("out/images.csv") if row["image"] == "a.png")
    assert (row["codec"], int(row["bytes"])) == ("resulic-0.02bpp", len(data))
    assert float(row["bpp"]) == pytest.approx(8 * len(data) / (256 * 192))
    assert float(row["psnr"]) == pytest.approx(
        psnr(codec.decompress(data), photo(256, 192)), abs=1e-3
    )
    summary = [row for row in rows("out/summary.csv") if row["curve"] == "webp"]
    curve = parse_json_file("out/curves/webp.json", "psnr")
    assert curve["xs"] == pytest.approx([float(row["bpp"]) for row in summary])
    assert curve["ys"] == pytest.approx([float(row["psnr"]) for row in summary])


def test_aliases_with_a_rate_are_points_of_one_curve_and_the_full_name_takes_budgets():
    def measured(*names):
        flags = ["-m", *names, "-b", "--rates", "0.03", "--metrics", "psnr"]
        assert main(["benchmark", "images", "-o", "out", *flags]) == 0
        return [(row["curve"], row["codec"]) for row in rows("out/summary.csv")]

    aliases = ["resulic-0.01bpp", "resulic-0.04bpp"]
    assert measured(*aliases) == [("resulic-nano2", alias) for alias in aliases]
    low, high = (float(row["bpp"]) for row in rows("out/summary.csv"))
    assert high > 2 * low
    assert measured("resulic") == [("resulic-nano2", "resulic-nano2 at 0.03 bpp")]


def test_users_text_stays_text():
    shutil.copytree("images", "<b>$x^$")
    for name in ("a", "b", HOSTILE_NAME[:-4]):
        Path("<b>$x^$", f"{name}.bin").write_bytes(bytes(48))
    assert (
        main(
            ["benchmark", "images", "-o", "out", *QUICK, "--pictures", "3", "--external", "<b>$x^$"]
        )
        == 0
    )
    assert {row["image"] for row in rows("out/images.csv")} == {
        "a.png",
        "b.png",
        f"'{HOSTILE_NAME}",
    }
    assert {row["caption"] for row in rows("out/images.csv")} == {"", f"'{HOSTILE_TEXT}"}
    tags, parser = [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed(Path("out/report.html").read_text())
    assert [tag for tag, _ in tags if tag in ("script", "b")] == ["script", "script"]
    addresses = [a[key] for _, a in tags for key in ("src", "href") if key in a]
    assert addresses
    assert all(address.startswith("data:") for address in addresses)


def test_what_cannot_be_measured_is_named_and_the_rest_still_runs(monkeypatch, capsys):
    def offline(*_, **__):
        raise OSError("no route")

    monkeypatch.setattr(torch.hub, "download_url_to_file", offline)
    monkeypatch.setenv("PATH", "")
    Path("images/cut.png").write_bytes(b"\x89PNG")
    assert (
        main(["benchmark", "images", "-o", "out", "-m", "-b", "webp", "vvc", "--rates", "0.1"]) == 1
    )
    table = capsys.readouterr().out
    for note in (
        "LPIPS and LPIPS in box are missing: Weights could not be fetched",
        "FID is missing: it needs 2048 patches, and the run has 1",
        "CLIP image and CLIP text are missing",
        "NIQE is missing",
        "mIoU is missing: it needs a segmentation model",
        "PSNR in box leaves out 2 images",
        "vvc at 0.1 bpp is missing",
        "An image is left out: images/cut.png",
    ):
        assert note in table
    (summary,) = rows("out/summary.csv", timed=False)
    assert list(summary) == ["curve", "codec", "bytes", "bpp", "psnr", "ms_ssim", "roi_psnr"]


def test_an_interrupted_run_resumes_and_notices_a_changed_image(monkeypatch):
    coded, code = [], contenders.Baseline.code

    def counting(self, subject, point):
        coded.append(subject.name)
        if len(coded) == 6:
            raise KeyboardInterrupt
        return code(self, subject, point)

    monkeypatch.setattr(contenders.Baseline, "code", counting)
    command = ["benchmark", "images", "-o", "images/out", *QUICK]
    assert [main(command), main(command)] == [130, 0]
    assert len(coded) == 3 * 4 + 1
    photo(200, 200).save("images/b.png")
    assert main([*command, "ms_ssim"]) == 0
    assert coded[13:] == ["b.png"] * 4
    assert all(row["ms_ssim"] for row in rows("images/out/images.csv"))


def test_two_processes_give_the_same_figures_as_one():
    assert main(["benchmark", "images", "-o", "one", *QUICK]) == 0
    command = [sys.executable, "-m", "zoo", "benchmark", "images", "-o", "two", *QUICK]
    environment = os.environ | {"PYTHONPATH": str(Path(zoo.__file__).parents[1])}
    subprocess.run([*command, "--accelerator=cpu", "--devices=2"], env=environment, check=True)
    for one, two in zip(
        *(rows(f"{name}/images.csv", False) for name in ("one", "two")), strict=True
    ):
        assert float(one.pop("psnr")) == pytest.approx(float(two.pop("psnr")), abs=1e-4)
        assert one == two


def test_another_codecs_folder_is_scored_at_each_of_its_rates(capsys):
    for rate, side in (("low", 16), ("high", 64)):
        Path("theirs", rate).mkdir(parents=True)
        for path in Path("images").glob("*.png"):
            original = zoo.read_image(path)
            original.resize((side, side)).resize(original.size).save(
                Path("theirs", rate, path.name)
            )
            Path("theirs", rate, f"{path.stem}.bin").write_bytes(bytes(side))
            Path("theirs", rate, f"{path.stem}.txt").write_text("caption")
    command = [
        "benchmark",
        "images",
        "-o",
        "out",
        "-m",
        "-b",
        "--external",
        "theirs",
        "--metrics",
        "psnr",
    ]
    assert main(command) == 0
    assert [(row["codec"], row["bytes"]) for row in rows("out/summary.csv")] == [
        ("theirs/low", "23"),
        ("theirs/high", "71"),
    ]
    Path("theirs/low/a.png").unlink()
    assert main(command) == 1
    assert "needs, for a.png, one reconstruction" in capsys.readouterr().out


def test_a_folder_of_other_files_is_not_written_to(capsys):
    assert main(["benchmark", "images", "-o", "images", *QUICK]) == 1
    assert "holds other files" in capsys.readouterr().err


@pytest.mark.parametrize(
    "path", sorted(shipped("benchmarks/suites").glob("*.yaml")), ids=lambda p: p.stem
)
def test_suites_shape_their_images_and_draw_only_curves_of_their_protocol(path):
    suite = read_suite(path.stem)
    subjects, _ = find_subjects(open_photos("images"), replace(suite, box_share=None))
    assert subjects[1].picture().size == ((suite.side,) * 2 if suite.side else (256, 192))
    assert {curve.method for curve in published_curves(suite)} == set(suite.published_curves)
    assert why_not_comparable(suite, subjects)
    assert (why_not_comparable(suite, subjects[:1] * (suite.images or 1)) is None) == bool(
        suite.published_as and not suite.pixels
    )


def test_a_box_follows_the_crop():
    Path("images/metadata.jsonl").write_text('{"file_name": "a.png", "box": [0, 48, 128, 96]}')
    assert find_subjects(open_photos("images"), read_suite("clic2020-768"))[0][1].box == (
        0,
        192,
        384,
        384,
    )


def test_each_setting_gets_a_curve_and_rate_options_move_along_one(tiny_checkpoint, codec):
    one = ["benchmark", "images", "-b", "--metrics", "psnr", "--pictures", "0"]
    shutil.copytree(tiny_checkpoint, "mine/low")
    shutil.copytree(tiny_checkpoint, "mine/high")
    assert main([*one, "-o", "a", "-m", "mine", "--set", "steps=0,2", "model.sampling.eta=1"]) == 0
    found = rows("a/summary.csv")
    labels = [f"mine steps={steps} model.sampling.eta=1" for steps in (0, 0, 2, 2)]
    assert [row["curve"] for row in found] == labels
    assert main([*one, "-o", "b", "-m", "mine/low", "--set", "steps=2"]) == 0
    assert len({row["psnr"] for row in (*found, *rows("b/summary.csv"))}) == 3

    assert main([*one, "-o", "c", "-m", "assr-eic", "--set", "scale=4,6", "quality=10"]) == 0
    low, high = rows("c/summary.csv")
    assert (low["curve"], high["curve"]) == ("assr-eic-nano",) * 2
    assert low["codec"] == "assr-eic-nano scale=6 quality=10"

    assert main([*one, "-o", "d", "-m", "onestep", "--set", "quality=50"]) == 0
    assert [row["curve"] for row in rows("d/summary.csv")] == ["onestep-nano"]


def test_the_region_suite_keeps_the_boxes_of_its_size():
    boxes = {"a.png": [0, 0, 128, 192], "b.png": [0, 0, 90, 224]}
    lines = [json.dumps({"file_name": name, "box": box}) for name, box in boxes.items()]
    Path("images/metadata.jsonl").write_text("\n".join(lines))
    subjects, _ = find_subjects(open_photos("images"), read_suite("mscoco-regions"))
    assert [(subject.name, subject.box) for subject in subjects] == [("b.png", (0, 0, 180, 512))]


def test_bd_rates_are_given_in_words():
    row = {"psnr": BdRate(25.04, 0.6), "lpips": BdRate(-40.6, 0.999), "dino": "no overlap"}
    results = SimpleNamespace(reference="av1", metrics=[], bd_rates=lambda: {"ours": row})
    table, notes = bd_rates(results)
    assert table[1] == ["ours", "25.0% more [1]", "40.6% fewer", "– [2]"]
    assert notes[1].startswith("[1] Only for the 60%")
    assert notes[2] == "[2] Declined: no overlap."
