"""Runs each command on the methods' pages, with tiny random models and one small photo.

python -m tests.support.experiments [METHOD ...]
"""

import io
import json
import os
import re
import runpy
import shlex
import sys
import tempfile
from contextlib import chdir, redirect_stdout
from dataclasses import replace
from pathlib import Path

import pytest
import torch
from huggingface_hub import constants

from tests.support import perceptual_networks, pretrained, tiny
from tests.support.pictures import photo
from zoo.cli import main
from zoo.components.quiet_imports import Elic2022Official
from zoo.evaluation import suites
from zoo.registry.checkpoint import save_codec

ROOT = Path(__file__).parents[2]
PAPERS = ("resulic", "diffeic", "perco", "assr-eic", "mridc")
SMALL_RUN = ["steps=1", "data.crop=128", "data.batch_size=1", "data.workers=0", "init=null"]
SMALL_RUN += ["data.validation_images=1", "trainer.accelerator=cpu", "trainer.coded_images=1"]
NO_DOWNLOADS = {
    "assr-eic": ["model.anchor=av1", "model.pairs.anchors={vvc: null, ms-illm: null}"],
}


def commands(method):
    page = (ROOT / f"docs/{method}.md").read_text()
    table = page.partition("## The paper's experiments")[2].partition("\n## ")[0]
    return [shlex.split(line) for line in re.findall(r"`((?:zoo|python) [^`]+)`", table)]


def stand_ins(folder):
    for name, count in (("test", 1), ("photos", 3)):
        (folder / name).mkdir()
        for index in range(count):
            photo(192 + index, 192).save(folder / name / f"{index}.png")
        row = {"file_name": "0.png", "text": "a red barn", "box": [0, 0, 120, 108]}
        (folder / name / "metadata.jsonl").write_text(json.dumps(row))
    tiny.sd_backbone().save(folder / "sd21")
    for quality in range(1, 9):
        torch.save(Elic2022Official(8, 136).state_dict(), folder / f"{quality}.pth")
    (folder / "registry.yaml").write_text("pretrained: {elic: {source: .}}")
    os.environ["ZOO_REGISTRY"] = str(folder / "registry.yaml")
    return dict.fromkeys(("KODAK", "CLIC", "COCO", "DIV2K", "TECNICK"), folder / "test") | {
        "PHOTOS": folder / "photos",
        "CLIP": pretrained.clip(folder / "clip"),
        "CAPTIONER": pretrained.blip2(folder / "blip2"),
        "OTHER_CAPTIONER": pretrained.blip2(folder / "other"),
        "SEGMENTER": pretrained.segformer(folder / "segmenter"),
        "UPSCALER": "cp {input} {output}",
        "sd21": folder / "sd21",
        "vvc": "hevc",
        "ms-illm": "elic",
        "500": "2",
    }


def small(words, method, places):
    words = [re.sub(r"[^=,]+", lambda m: str(places.get(m[0], m[0])), word) for word in words]
    if words[1] == "train" and "--dry-run" not in words:
        model = [
            f"model.{k}={json.dumps(v)}" for k, v in tiny.settings(method, places["sd21"]).items()
        ]
        model += [f"model.vq={json.dumps(tiny.VECTOR)}"] * any("model.vq" in w for w in words)
        model += ["model.embedding.width=32"] * any("model.embedding" in w for w in words)
        return [*words[:3], *model, *SMALL_RUN, *NO_DOWNLOADS.get(method, []), *words[3:]]
    return words + ["--rates", "0.5", "--metrics", "psnr", "roi_lpips"] * (words[1] == "benchmark")


def run(words):
    if words[0] == "zoo":
        return main(words[1:]) == 0
    sys.argv = words[1:]
    runpy.run_path(str(ROOT / words[1]), run_name="__main__")
    return True


def run_all(folder, methods):
    places, failed = stand_ins(folder), 0
    for method in methods:
        (models := folder / f"{method}-models").mkdir()
        save_codec(tiny.codec(method, places["sd21"]), models / "one")
        places |= {"MODELS": models, "MODEL": models / "one"}
        for words in commands(method):
            place = (
                models.with_name("kept")
                if "enlarged" in words
                else Path(tempfile.mkdtemp(dir=folder))
            )
            place.mkdir(exist_ok=True)
            photo(64, 64).save(place / "photo.jpg")
            with chdir(place), redirect_stdout(io.StringIO()) as printed:
                passed = run(small(words, method, places))
            print(
                "ran   " if passed else f"{printed.getvalue()}FAILED", shlex.join(words), flush=True
            )
            failed += not passed
    return failed


if __name__ == "__main__":
    patch, read_suite = pytest.MonkeyPatch(), suites.read_suite
    perceptual_networks.make_random(patch)
    patch.setattr(constants, "HF_HUB_OFFLINE", True)
    for user in ("zoo.evaluation.benchmark", "zoo.evaluation.suites"):
        patch.setattr(f"{user}.read_suite", lambda name: replace(read_suite(name), side=128))
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(bool(run_all(Path(scratch), sys.argv[1:] or PAPERS)))
