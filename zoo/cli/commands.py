"""The commands other than compress and decompress."""

import logging
import shlex
import sys
from argparse import Namespace
from contextlib import closing
from itertools import count
from pathlib import Path

from zoo.api import read_image
from zoo.bitstream.container import VERSION, unpack
from zoo.cli.convert import describe_size, loader
from zoo.cli.models import NANO_NOTE
from zoo.cli.places import check_free, read_input, save_picture
from zoo.errors import ZooError
from zoo.io.files import user_path
from zoo.io.resources import sample_photo
from zoo.registry import catalog, choice


def _free_demo_name() -> Path:
    names = (
        Path(f"zoo-demo-{number}.png" if number > 1 else "zoo-demo.png") for number in count(1)
    )
    return next(path for path in names if not path.exists())


def demo(arguments: Namespace) -> None:
    output = user_path(arguments.output) if arguments.output else _free_demo_name()
    check_free(output, arguments.force)
    from zoo.evaluation.demo import LONGEST_SIDE, compare, draw

    original = read_image(arguments.image or sample_photo())
    if max(original.size) > LONGEST_SIDE:
        print(f"Reduced to {LONGEST_SIDE} pixels for the demo; `zoo compress` keeps the size.")
        original.thumbnail((LONGEST_SIDE, LONGEST_SIDE))
    codec = loader(arguments)(arguments.model or choice.default_model(vars(arguments)))
    panels = compare(codec, original)
    for panel in panels:
        print(f"{panel.title:<48}{panel.figures}".rstrip())
    if hasattr(codec, "backbone") and codec.backbone.is_nano:  # an ONNX export has none
        print(NANO_NOTE)
    save_picture(draw(panels), output, arguments.force)
    print(f"Wrote {output}")


def info(arguments: Namespace) -> None:
    data = read_input(arguments.file)
    file = unpack(data)
    entry = catalog.writer_of(file)
    print(f"{arguments.file}: {describe_size(len(data), file.width, file.height)}")
    print(f"format version {VERSION}, checksum good, written by {entry.name}")


def train(arguments: Namespace) -> None:
    from lightning.pytorch.utilities import rank_zero_only

    from zoo.training import preview, run
    from zoo.training.recipe import read_recipe

    for name in ("lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.WARNING)
    if arguments.dry_run:
        for stage in read_recipe(arguments.recipe, arguments.overrides, needs_data=False):
            print(preview.describe(stage), end="")
        return
    stages, say = read_recipe(arguments.recipe, arguments.overrides), rank_zero_only(print)
    plan = ", ".join(f"{stage.name} ({stage.steps} steps)" for stage in stages)
    say(f"Training in {stages[-1].output}: {plan}", flush=True)
    run.train(stages)
    say(f"Finished. Next: zoo export {shlex.quote(stages[-1].output)} OUT")


def caption(arguments: Namespace) -> None:
    from tqdm import tqdm

    from zoo.components.text.sources import open_captioner
    from zoo.data.captioning import add_captions
    from zoo.data.sets import open_photos
    from zoo.registry.loading import usable_device

    photos = open_photos(arguments.images) if arguments.images.is_dir() else None
    if not (photos and photos.listed):
        raise ZooError(
            f"{arguments.images} is not a folder of photos. Give the one that holds them."
        )
    print(photos.survey()[0], flush=True)
    captioner = open_captioner(arguments.captioner, usable_device(arguments.device))
    done = failed = 0
    with closing(add_captions(photos, captioner)) as outcomes:
        for error in tqdm(outcomes, unit=" photos", disable=None):
            done, failed = done + (error is None), failed + (error is not None)
            if error:
                tqdm.write(f"zoo: {error}", sys.stderr)
    print(f"Captioned {done} photos")
    if failed:
        raise ZooError(f"{failed} photos were left without a caption.")


def _export_onnx(arguments: Namespace) -> None:
    if arguments.half or arguments.search_endpoint or arguments.device:
        raise ZooError("--onnx takes no other option. Export a run to a checkpoint first.")
    from zoo.registry.onnx_export import export_onnx

    export_onnx(arguments.run_folder, arguments.destination)
    print(f"Wrote {arguments.destination}")


def export(arguments: Namespace) -> None:
    if arguments.onnx:
        return _export_onnx(arguments)
    from zoo.training.export import export as export_run

    folders = user_path(arguments.run_folder), arguments.destination
    scores = export_run(*folders, arguments.half, arguments.search_endpoint, arguments.device)
    for endpoint, score in scores.items():
        print(f"N_r {endpoint:4}: LPIPS {score:.4f}{' (chosen)' * (score == min(scores.values()))}")
    print(f"Wrote {arguments.destination}")


def import_release(arguments: Namespace) -> None:
    from zoo.registry import importers

    output, settings = arguments.destination, arguments.settings
    if output and "=" in output:  # a release's name needs no folder
        output, settings = None, [output, *settings]
    folder, account = importers.import_release(
        arguments.kind, arguments.source, user_path(output) if output else None, settings
    )
    print(f"Wrote {folder}: {account}")


def publish(arguments: Namespace) -> None:
    from zoo.registry import publishing

    options = {key: getattr(arguments, key) for key in ("notes", "backbone", "public", "force")}
    address, record = publishing.publish(
        arguments.checkpoint, arguments.repository, arguments.licence, **options
    )
    print(f"Published {address}\nsha256: {record['sha256']}")
