"""The command line's arguments."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

from zoo.cli import commands, convert

DEFAULT_MODEL = "resulic-0.02bpp"


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(prog="zoo", description="A photo in a few hundred bytes.")
    parser.add_argument("--version", action="version", version=f"zoo {version('zoo')}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, run: Callable[[Namespace], None], summary: str) -> ArgumentParser:
        sub = subparsers.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        sub.set_defaults(run=run)
        return sub

    def coding_options(sub: ArgumentParser, output: str, model: str | None) -> None:
        default = model or "the one that wrote the file"
        sub.add_argument("-o", "--output", help=output)
        sub.add_argument(
            "-m", "--model", default=model, help=f"name or folder (default: {default})"
        )
        sub.add_argument("--device", help="such as cuda (default: cpu)")
        sub.add_argument("-f", "--force", action="store_true", help="overwrite existing files")

    sub = command("demo", commands.demo, "compress a photo and show it beside AV1")
    sub.add_argument("image", nargs="?", type=Path, help="default: a sample photo")
    coding_options(sub, "the picture to write (default: a new zoo-demo*.png)", DEFAULT_MODEL)

    sub = command("list", commands.list_checkpoints, "list the checkpoints")
    sub.add_argument("pattern", nargs="?", default="*", help="such as 'resulic-*'")

    sub = command("info", commands.info, "describe and check a .zic file")
    sub.add_argument("file", type=Path)

    destination = "a file or folder (default: beside each input)"
    sub = command("compress", convert.compress, "turn images into .zic files")
    sub.add_argument("inputs", nargs="+", type=Path, metavar="IN", help="images or folders")
    coding_options(sub, destination, DEFAULT_MODEL)

    sub = command("decompress", convert.decompress, "turn .zic files into images")
    sub.add_argument("inputs", nargs="+", type=Path, metavar="IN", help=".zic files or folders")
    coding_options(sub, destination, None)
    sub.add_argument("--steps", type=int, help="diffusion steps (default: the checkpoint's)")
    sub.add_argument("--seed", type=int, default=0, help="of the sampling noise (default: 0)")

    sub = command("train", commands.train, "run a recipe, or resume it")
    sub.add_argument("recipe", help="a YAML file, or a name such as resulic/nano-0.02bpp")
    sub.add_argument("overrides", nargs="*", metavar="key=value", help="such as data.root=photos")

    sub = command("export", commands.export, "turn a finished run into a checkpoint")
    sub.add_argument("run_folder", type=Path, metavar="RUN", help="the recipe's output folder")
    sub.add_argument("destination", type=Path, metavar="OUT", help="a new folder")
    sub.add_argument("--half", action="store_true", help="store the weights in float16")
    return parser
