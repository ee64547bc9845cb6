"""`zoo benchmark`."""

import logging
from argparse import ArgumentParser, Namespace
from dataclasses import fields
from pathlib import Path
from typing import Any

from zoo.errors import ZooError, check_number
from zoo.io.files import user_path


def add_benchmark_options(parser: ArgumentParser) -> None:
    many: dict[str, Any] = {"nargs": "*", "action": "extend"}
    add = parser.add_argument
    add("images", metavar="IMAGES", help="a folder, a list, a table or shards")
    add(
        "-o",
        "--output",
        type=user_path,
        default=Path("zoo-benchmark"),
        help="a folder; a rerun resumes",
    )
    add("--suite", help="a protocol: a YAML file, or a name such as kodak")
    add("--pictures", type=int, default=2, metavar="N", help="images in the report (default: 2)")
    add("--accelerator", help="such as cpu or cuda (default: the best at hand)")
    add("--devices", type=int, help="processes to share the images among")

    add = parser.add_argument_group("what to compare").add_argument
    add(
        "-m",
        "--model",
        dest="models",
        metavar="MODEL",
        **many,
        help="default: the current bundled ones",
    )
    add("-b", "--baseline", dest="baselines", metavar="NAME", **many, help="av1 (default), hevc, …")
    add(
        "--external",
        type=user_path,
        metavar="FOLDER",
        **many,
        help="another codec's files and pictures",
    )
    add("--rates", type=float, metavar="BPP", **many, help="for baselines and ASSR-EIC")
    add(
        "--set",
        dest="vary",
        metavar="KEY=VALUES",
        **many,
        help="options for the models, with a curve for each value: steps=5,20",
    )
    add("--backbone", help="a folder or hf:// address that holds the models'")
    add("--captions", action="store_true", help="code each image's caption")
    add("--regions", action="store_true", help="give each image's box to MRIDC")

    add = parser.add_argument_group("how to score").add_argument
    add("--metrics", metavar="NAME", **many, help="default: the suite's, or all")
    add("--clip", help="a CLIP model's folder or Hub id")
    add("--segmenter", help="a semantic segmentation model's, for mIoU")
    add("--labels", type=user_path, metavar="FOLDER", help="label maps for mIoU")
    add("--niqe-model", type=user_path, metavar="FILE", help="NIQE's modelparameters.mat")


def benchmark(arguments: Namespace) -> None:
    from zoo.evaluation import benchmark as runner
    from zoo.evaluation.metrics import Settings
    from zoo.evaluation.output import tables, write_all

    def given(kind: type) -> dict[str, Any]:
        values = {field.name: getattr(arguments, field.name, None) for field in fields(kind)}
        return {name: value for name, value in values.items() if value is not None}

    check_number("--pictures", arguments.pictures, 0)
    logging.getLogger("lightning.fabric").setLevel(logging.WARNING)
    outcome = runner.run(runner.Plan(**given(runner.Plan), settings=Settings(**given(Settings))))
    if outcome is None:
        return
    results, failures = outcome
    print(tables.for_terminal(results))
    write_all(results, arguments.output, arguments.pictures)
    print(f"\nWrote {arguments.output / 'report.html'}")
    if failures:
        raise ZooError(f"{failures} images or codecs are missing from the results; see above.")
