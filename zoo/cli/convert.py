"""`zoo compress` and `zoo decompress`, on files and folders."""

import io
import os
import sys
from argparse import Namespace
from collections.abc import Callable, Collection
from functools import lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

from zoo.api import load
from zoo.bitstream.container import bits_per_pixel, unpack
from zoo.data.folders import counted, walk
from zoo.errors import ZooError, check_number
from zoo.io.files import atomic, read_bytes, user_path
from zoo.registry import catalog, choice
from zoo.registry.choice import DEFAULT_MODEL

if TYPE_CHECKING:
    from PIL import Image

    from zoo.codec.codec import Codec

PIPE = Path("-")
_METHOD_OPTIONS = (
    *("caption", "captioner", "optimize_prompt", "clip"),
    *("scale", "anchor", "quality", "restore", "roi", "mask", "mask_ratio"),
)


def describe_size(size: int, width: int, height: int) -> str:
    return f"{width}x{height}, {size} bytes, {bits_per_pixel(size, width, height):.4f} bpp"


def loader(arguments: Namespace) -> Callable[[str], "Codec"]:
    """Bundled checkpoints are small, and a budget can call for several."""
    return lru_cache(maxsize=4)(partial(load, device=arguments.device, backbone=arguments.backbone))


def check_free(path: Path, force: bool) -> None:
    if path == PIPE:
        if sys.stdout.isatty():
            raise ZooError("The output is not text. Redirect it, or name a file with -o.")
    elif path.exists() and not force:
        # Any other file may be the original photo, so replacing it is never advised.
        advice = ", or pass --force" * (path.suffix == ".zic")
        raise ZooError(f"{path} already exists. Choose another name with -o{advice}.")


def read_input(path: Path) -> bytes:
    return sys.stdin.buffer.read() if path == PIPE else read_bytes(path)


def _write(data: bytes, path: Path, force: bool) -> None:
    if path != PIPE:
        with atomic(path, overwrite=force) as unfinished:
            unfinished.write_bytes(data)
        return
    try:
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()
    except OSError as error:
        raise ZooError(f"Standard output could not be written: {error.strerror}.") from error


def save_picture(picture: "Image.Image", path: Path, force: bool) -> None:
    file = io.BytesIO()
    file.name = "piped.png" if path == PIPE else path.name  # Pillow goes by its ending
    try:
        picture.save(file)
    except (ValueError, KeyError, OSError) as error:
        raise ZooError(f"{path} could not be saved ({error}). End it in .png.") from error
    _write(file.getvalue(), path, force)


def _jobs(arguments: Namespace, accepted: Collection[str], suffix: str) -> list[tuple[Path, Path]]:
    """Pair each input with its output. A folder's layout is kept."""
    sources: list[tuple[Path, Path]] = []
    for path in arguments.inputs:
        if path == PIPE or not path.is_dir():
            sources.append((path, Path(path.name)))
            continue
        found, noun = walk(path, accepted), "photo" if suffix == ".zic" else ".zic file"
        summary = f"Found {counted(len(found.names), noun)} in {path}.{found.passed_over()}"
        if not found.names:
            raise ZooError(f"{summary} It takes: {', '.join(sorted(accepted))}.")
        print(summary, file=sys.stderr if arguments.output == "-" else sys.stdout)
        sources += [(path / name, Path(name)) for name in found.names]
    is_piped = PIPE in arguments.inputs
    if len(sources) > 1 and (is_piped or arguments.output == "-"):
        raise ZooError("A pipe (-) takes one file at a time.")
    if arguments.output == "-" or (is_piped and arguments.output is None):
        return [(sources[0][0], PIPE)]
    if arguments.output is None:
        return [(source, source.with_suffix(suffix)) for source, _ in sources]
    output = user_path(arguments.output)
    one_file = len(arguments.inputs) == 1 and not arguments.inputs[0].is_dir()
    if one_file and not (output.is_dir() or arguments.output.endswith(("/", os.sep))):
        return [(sources[0][0], output)]
    if is_piped:
        raise ZooError(f"Standard input has no name to give a file in {output}. Name the file.")
    return [(source, output / name.with_suffix(suffix)) for source, name in sources]


def _convert_all(
    jobs: list[tuple[Path, Path]], force: bool, convert: Callable[[Path, Path], str]
) -> None:
    """One bad file does not stop the others."""
    taken, failures = {source.resolve() for source, _ in jobs}, 0
    for source, target in jobs:
        try:
            if target != PIPE and target.resolve() in taken:
                raise ZooError(
                    f"{target} is an input, or another input's output. "
                    "Convert this file alone, with -o and a new name."
                )
            check_free(target, force)
            report = f"{source} -> {target}: {convert(source, target)}"
            print(report, file=sys.stderr if target == PIPE else sys.stdout, flush=True)
            taken.add(target.resolve())
        except ZooError as error:
            if len(jobs) == 1:
                raise
            failures += 1
            subject = "" if str(error).startswith(f"{source} ") else f"{source}: "
            print(f"zoo: {subject}{error}", file=sys.stderr)
    if failures:
        raise ZooError(f"{failures} of {len(jobs)} files failed.")


def compress(arguments: Namespace) -> None:
    from zoo.io.images import SUFFIXES, decode_image

    jobs, budget = _jobs(arguments, SUFFIXES, ".zic"), arguments.max_bytes
    load_once = loader(arguments)
    options = {name: getattr(arguments, name) for name in _METHOD_OPTIONS}
    name = arguments.model or (DEFAULT_MODEL if budget is None else None)
    if name:
        load_once(name)  # a wrong name is reported once
    if budget is not None:
        check_number("--max-bytes", budget, 1)

    def convert(source: Path, target: Path) -> str:
        picture = decode_image(
            read_input(source), "Standard input" if source == PIPE else str(source)
        )
        chosen = name or choice.for_budget(
            budget, picture.width * picture.height, lambda n: len(load_once(n).compress(picture))
        )
        data = load_once(chosen).compress(picture, max_bytes=budget, **options)
        _write(data, target, arguments.force)
        return describe_size(len(data), *picture.size) + ("" if name else f", {chosen}")

    _convert_all(jobs, arguments.force, convert)


def decompress(arguments: Namespace) -> None:
    jobs, load_once = _jobs(arguments, {".zic"}, ".png"), loader(arguments)
    if arguments.model:
        load_once(arguments.model)  # a wrong name is reported once

    def convert(source: Path, target: Path) -> str:
        data = read_input(source)
        name = arguments.model or catalog.writer_of(unpack(data)).name
        codec = load_once(name)
        sampling = {
            key: getattr(arguments, key) for key in ("steps", "seed", "guidance", "sampler")
        }
        picture = codec.decompress(data, **sampling)
        save_picture(picture, target, arguments.force)
        return describe_size(len(data), *picture.size)

    _convert_all(jobs, arguments.force, convert)
