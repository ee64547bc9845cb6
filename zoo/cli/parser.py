"""The command line's arguments."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from importlib.metadata import version

from zoo.cli import app, commands, convert, models
from zoo.cli.benchmark import add_benchmark_options, benchmark
from zoo.io.files import user_path
from zoo.registry.choice import DEFAULT_MODEL

_CAPTIONER = "smolvlm, a model's folder or Hub id, or URL#MODEL, which is sent the photo"


def _region(text: str) -> tuple[float, ...] | str:
    try:
        return tuple(map(float, text.split(",")))
    except ValueError:
        return text


def _number(text: str) -> float:
    try:
        return int(text) if text.lstrip("+-").isdecimal() else float(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a number") from None


def _count(text: str) -> int:
    if not (text.isdecimal() and int(text)):
        raise ArgumentTypeError(f"{text!r} is not a whole number from 1 up")
    return int(text)


def _method_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("where the bytes go").add_argument
    add("--quality", type=_number, help="onestep: 0 to 100; ASSR-EIC: in the anchor's own units")
    add("--effort", type=int, help="onestep: 1 or 2 tunes the file to the photo, slowly")
    add("--roi", type=_region, help="onestep and MRIDC: LEFT,TOP,RIGHT,BOTTOM, or a mask image")
    add = parser.add_argument_group("text, for every method but DiffEIC and onestep").add_argument
    add("--caption", help="what the photo shows")
    add("--captioner", help=_CAPTIONER)
    add("--optimize-prompt", type=int, metavar="STEPS", help="tune the text to the photo")
    add("--clip", help="a CLIP model for --optimize-prompt")
    add = parser.add_argument_group("ASSR-EIC").add_argument
    add("--scale", type=float, help="the factor to downscale by")
    add("--anchor", help="av1, hevc, vvc, ms-illm, or a CompressAI model")
    add("--no-restore", dest="restore", action="store_const", const=False, help="the anchor alone")
    add = parser.add_argument_group("MRIDC").add_argument
    add("--mask", help="how to choose the tokens to drop: edges or random")
    add("--mask-ratio", type=float, help="the share of tokens to drop")


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(prog="zoo", description="A photo in a few hundred bytes.")
    parser.add_argument("--version", action="version", version=f"zoo {version('zoo')}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, run: Callable[[Namespace], None], summary: str) -> ArgumentParser:
        sub = subparsers.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        sub.set_defaults(run=run)
        return sub

    def coding_options(sub: ArgumentParser, output: str, model: str) -> None:
        sub.add_argument("-o", "--output", help=output)
        sub.add_argument("-m", "--model", help=f"name or folder (default: {model})")
        sub.add_argument("--backbone", help="a folder or hf:// address that holds the model's")
        sub.add_argument("--device", help="such as cuda (default: cpu)")
        sub.add_argument("-f", "--force", action="store_true", help="overwrite existing files")

    def speed_options(sub: ArgumentParser) -> None:
        sub.add_argument("--batch-size", type=_count, metavar="N", help="pictures or tiles at once")
        sub.add_argument("--compile", action="store_true", help="slow to start, then faster")

    sub = command("demo", commands.demo, "compress a photo and show it beside AV1")
    sub.add_argument("image", nargs="?", type=user_path, help="default: a sample photo")
    coding_options(sub, "the picture to write (default: a new zoo-demo*.png)", DEFAULT_MODEL)

    sub = command("app", app.serve, "open a page on this machine for trying the codecs")
    sub.add_argument("--port", type=int, help="default: the first that is free from 7860")
    sub.add_argument("--no-browser", action="store_true", help="only print the page's address")
    sub.add_argument("--device", help="such as cuda (default: cpu)")

    sub = command("list", models.list_models, "list the models, and which are cached")
    sub.add_argument("pattern", nargs="?", default="*", help="such as 'resulic-*'")
    sub.add_argument("--all", action="store_true", help="also those that newer models replace")

    sub = command("download", models.download, "fill the cache, for machines without internet")
    sub.add_argument(
        "names",
        nargs="+",
        metavar="NAME",
        help="from `zoo list`, a Hub id, or a recipe with any key=value",
    )

    sub = command("info", commands.info, "describe and check a .zic file")
    sub.add_argument("file", type=user_path)

    destination = "a file, a folder, or - (default: beside each input)"
    sub = command("compress", convert.compress, "turn images into .zic files")
    sub.add_argument(
        "inputs",
        nargs="+",
        type=user_path,
        metavar="IN",
        help="images, folders, or - for standard input",
    )
    coding_options(sub, destination, f"{DEFAULT_MODEL}, or a ResULIC model for a caption")
    sub.add_argument("--max-bytes", type=int, metavar="N", help="the most that a file may take")
    speed_options(sub)
    _method_options(sub)

    sub = command("decompress", convert.decompress, "turn .zic files into images")
    sub.add_argument(
        "inputs", nargs="+", type=user_path, metavar="IN", help=".zic files, folders, or -"
    )
    coding_options(sub, destination, "the one that wrote the file")
    sub.add_argument("--steps", type=int, help="diffusion steps (default: the checkpoint's)")
    sub.add_argument("--seed", type=int, default=0, help="of the sampling noise (default: 0)")
    sub.add_argument("--guidance", type=float, help="strength of the text's guidance")
    sub.add_argument("--sampler", help="ddim, ddpm or dpm++; not for ResULIC")
    sub.add_argument("--realism", type=float, help="for onestep: 0 invents nothing (default: 1)")
    speed_options(sub)

    sub = command("train", commands.train, "run a recipe, or resume it")
    sub.add_argument("recipe", help="a YAML file, or a name such as resulic/nano-0.02bpp")
    sub.add_argument("overrides", nargs="*", metavar="key=value", help="such as data.root=photos")
    sub.add_argument("--dry-run", action="store_true", help="print settings and sizes, and stop")

    sub = command("caption", commands.caption, "add captions to a folder's metadata.jsonl")
    sub.add_argument("images", type=user_path, metavar="IMAGES", help="a folder")
    sub.add_argument("--captioner", required=True, help=_CAPTIONER)
    sub.add_argument("--device", help="such as cuda (default: cpu)")

    sub = command("export", commands.export, "turn a run into a checkpoint, or onestep into ONNX")
    sub.add_argument(
        "run_folder",
        metavar="RUN",
        help="a recipe's output folder or a .ckpt; with --onnx, a model's name or folder",
    )
    sub.add_argument("destination", type=user_path, metavar="OUT", help="a new folder")
    sub.add_argument("--onnx", action="store_true", help="for machines without PyTorch")
    sub.add_argument("--half", action="store_true", help="store the weights in float16")
    sub.add_argument(
        "--search-endpoint",
        nargs="+",
        type=int,
        default=[],
        metavar="N",
        help="set ResULIC's N_r to the best of these on the validation photos",
    )
    sub.add_argument("--device", help="for that search (default: the best at hand)")

    sub = command("import", commands.import_release, "convert the authors' weights")
    sub.add_argument("kind", help="diffeic, resulic, perco, maskgit, vqgan, or a release's name")
    sub.add_argument("source", type=user_path, metavar="IN", help="the downloaded file or folder")
    sub.add_argument(
        "destination", nargs="?", metavar="OUT", help="a new folder; a name needs none"
    )
    sub.add_argument("settings", nargs="*", metavar="key=value", help="such as backbone=FOLDER")

    sub = command("publish", commands.publish, "upload a checkpoint to the Hugging Face Hub")
    sub.add_argument("checkpoint", type=user_path, help="a folder from `zoo export`")
    sub.add_argument("repository", metavar="OWNER/REPO")
    sub.add_argument("--licence", "--license", required=True, help="a Hub id, such as mit or other")
    sub.add_argument("--notes", default="", help="for the model card: data, terms and results")
    sub.add_argument("--backbone", help="the public name of a backbone that is a folder here")
    sub.add_argument("--public", action="store_true", help="a new repository is otherwise private")
    sub.add_argument("-f", "--force", action="store_true", help="replace a published checkpoint")

    sub = command("benchmark", benchmark, "compare codecs on a set of images")
    add_benchmark_options(sub)
    speed_options(sub)
    return parser
