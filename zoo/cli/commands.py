"""The commands other than compress and decompress."""

import logging
from argparse import Namespace
from itertools import count
from pathlib import Path

from zoo.api import load, read_image
from zoo.bitstream.container import VERSION, unpack
from zoo.cli.convert import DEFAULT_MODEL, check_free, describe_size, save_picture
from zoo.files import read_bytes
from zoo.registry import catalog
from zoo.resources import sample_photo

_NANO_NOTE = "nano is a small backbone trained on two CPU cores. It is not the papers' model."


def _free_demo_name() -> Path:
    names = (
        Path(f"zoo-demo-{number}.png" if number > 1 else "zoo-demo.png") for number in count(1)
    )
    return next(path for path in names if not path.exists())


def demo(arguments: Namespace) -> None:
    output = Path(arguments.output) if arguments.output else _free_demo_name()
    check_free(output, arguments.force)
    from zoo.evaluation.demo import LONGEST_SIDE, compare, draw

    original = read_image(arguments.image or sample_photo())
    if max(original.size) > LONGEST_SIDE:
        print(f"Reduced to {LONGEST_SIDE} pixels for the demo; `zoo compress` keeps the size.")
        original.thumbnail((LONGEST_SIDE, LONGEST_SIDE))
    codec = load(arguments.model or DEFAULT_MODEL, device=arguments.device)
    panels = compare(codec, original)
    for panel in panels:
        print(f"{panel.title:<48}{panel.figures}".rstrip())
    if codec.backbone.is_nano:
        print(_NANO_NOTE)
    save_picture(draw(panels), output, arguments.force)
    print(f"Wrote {output}")


def list_checkpoints(arguments: Namespace) -> None:
    entries = catalog.matching(arguments.pattern)
    rows = [("NAME", "ALIAS", "BACKBONE", "BPP", "SOURCE")]
    rows += [(e.name, ", ".join(e.aliases), e.backbone, f"{e.bpp:g}", e.source) for e in entries]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    if any(entry.backbone == "nano" for entry in entries):
        print(f"\n{_NANO_NOTE}")


def info(arguments: Namespace) -> None:
    data = read_bytes(arguments.file)
    file = unpack(data)
    entry = catalog.writer_of(file)
    print(f"{arguments.file}: {describe_size(len(data), file.width, file.height)}")
    print(f"format version {VERSION}, checksum good, written by {entry.name}")


def train(arguments: Namespace) -> None:
    from zoo.training import run
    from zoo.training.recipe import read_recipe

    logging.getLogger("lightning.pytorch").setLevel(logging.WARNING)
    stages = read_recipe(arguments.recipe, arguments.overrides)
    plan = ", ".join(f"{stage.name} ({stage.steps} steps)" for stage in stages)
    print(f"Training in {stages[-1].output}: {plan}", flush=True)
    run.train(stages)
    print(f"Finished. Next: zoo export {stages[-1].output} OUT")


def export(arguments: Namespace) -> None:
    from zoo.training.export import export as export_run

    folders = arguments.run_folder, arguments.destination
    scores = export_run(*folders, arguments.half, arguments.search_endpoint)
    for endpoint, score in scores.items():
        print(f"N_r {endpoint:4}: LPIPS {score:.4f}{' (chosen)' * (score == min(scores.values()))}")
    print(f"Wrote {arguments.destination}")


def import_release(arguments: Namespace) -> None:
    from zoo.config import parse_overrides
    from zoo.registry import importers

    settings = parse_overrides(arguments.settings)
    folders = arguments.source, arguments.destination
    account = importers.import_release(arguments.kind, *folders, settings)
    print(f"Wrote {arguments.destination}: {account}")
