"""Takes one sd21 recipe of each method through a cluster job's life, at full model size.

python benchmarks/rehearse_sd21.py PHOTOS SCRATCH [METHOD ...]

Each run gets SIGTERM to its process group after one step. It is then resumed, validated, exported,
loaded, and used on a photo. The backbone has random weights, and crops and batches are small. It
needs 24 GB of memory and 20 GB under SCRATCH.
"""

import os
import shutil
import signal
import subprocess
import sys
import time
from argparse import ArgumentParser
from pathlib import Path

import torch

from zoo.components.backbone.sd21 import PREDICTION_TYPES, sd_scheduler, untrained_sd21
from zoo.io.resources import sample_photo
from zoo.training.backbone.tokenizer import train_tokenizer
from zoo.training.recipe import read_recipe
from zoo.training.run_folder import PROGRESS
from zoo.training.tasks import task_config

RECIPES = {
    "resulic": ["resulic/sd21-0.03bpp"],
    "diffeic": ["diffeic/sd21-0.04bpp"],
    "perco": ["perco/sd21-0.03bpp"],
    # No VVC encoder, and no weights for MS-ILLM, the VQGAN or MaskGIT, need be at hand.
    "assr-eic": [
        "assr-eic/sd21",
        "model.anchor=av1",
        "model.pairs.anchors={vvc: null, ms-illm: null}",
    ],
    "mridc": ["mridc/sd21-0.04bpp", "init=null"],
}
SMALL = [
    *("steps=2", "data.crop=128", "data.batch_size=2", "trainer.micro_batch=1", "data.workers=1"),
    *("data.validation_images=1", "trainer.coded_images=1", "model.sampling.steps=2"),
]


def write_backbones(scratch: Path) -> None:
    """The two differ only in their schedulers here."""
    first = scratch / "sd21-base"
    if not first.exists():
        torch.manual_seed(0)
        backbone = untrained_sd21("sd21-base")
        backbone.tokenizer = train_tokenizer(["a red barn"], 530)
        backbone.save(first)
    if not (scratch / "sd21").exists():
        shutil.copytree(
            first,
            scratch / "sd21",
            copy_function=os.link,
            ignore=shutil.ignore_patterns("scheduler"),
        )
        sd_scheduler(PREDICTION_TYPES["sd21"]).save_pretrained(scratch / "sd21" / "scheduler")


def zoo(*arguments: object, stop_at: Path | None = None) -> float:
    """Run a command, and return its peak memory in GB. `stop_at` is a file to wait for."""
    job = subprocess.Popen([sys.executable, "-m", "zoo", *map(str, arguments)], process_group=0)
    awaited = stop_at
    while not (ended := os.wait4(job.pid, os.WNOHANG))[0]:
        if awaited and awaited.exists():
            os.killpg(job.pid, signal.SIGTERM)
            awaited = None
        time.sleep(0.2)
    if os.waitstatus_to_exitcode(ended[1]) != (1 if stop_at else 0):
        sys.exit(f"zoo {arguments[0]} ended with {os.waitstatus_to_exitcode(ended[1])}")
    return ended[2].ru_maxrss / 1e6


def rehearse(method: str, photos: Path, scratch: Path) -> str:
    (name, *changes), folder = RECIPES[method], scratch / method
    shutil.rmtree(folder, ignore_errors=True)
    own = task_config(read_recipe(name, needs_data=False)[0]).backbone
    places = [f"data.root={photos}", f"output={folder / 'run'}", f"model.backbone={scratch / own}"]
    settings = [*SMALL, *changes, *places, "trainer.checkpoint_every=1"]
    first = read_recipe(name, settings)[0].folder

    peaks = [zoo("train", name, *settings, stop_at=first / PROGRESS)]
    saved = torch.load(first / PROGRESS, mmap=True)["global_step"]
    peaks.append(zoo("train", name, *settings))
    assert list(folder.glob("run/*/samples/2.png")), "no validation"
    peaks.append(zoo("export", folder / "run", folder / "codec"))
    model = ("-m", folder / "codec")
    zoo("compress", sample_photo(), "-o", folder / "photo.zic", *model)
    peaks.append(zoo("decompress", folder / "photo.zic", "-o", folder / "photo.png", *model))
    shutil.rmtree(folder)
    return f"{name:24}{saved:15}{max(peaks[:2]):13.1f}{peaks[2]:11.1f}{peaks[3]:11.1f}"


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path)
    parser.add_argument("scratch", type=Path)
    parser.add_argument("methods", nargs="*", default=list(RECIPES))
    arguments = parser.parse_args()
    write_backbones(arguments.scratch)
    heading = "recipe                  stopped at step  training GB  export GB  decode GB"
    for method in arguments.methods:
        print(heading, rehearse(method, arguments.photos, arguments.scratch), sep="\n", flush=True)


if __name__ == "__main__":
    main()
