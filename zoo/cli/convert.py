"""`zoo compress` and `zoo decompress`, on files and folders."""

import os
import sys
from argparse import Namespace
from collections.abc import Callable, Collection
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from zoo.api import load, read_image
from zoo.bitstream.container import unpack
from zoo.errors import ZooError
from zoo.files import atomic, read_bytes
from zoo.registry import catalog

if TYPE_CHECKING:
    from PIL import Image


def describe_size(size: int, width: int, height: int) -> str:
    return f"{width}x{height}, {size} bytes, {8 * size / (width * height):.4f} bpp"


def check_free(path: Path, force: bool) -> None:
    if path.exists() and not force:
        raise ZooError(f"{path} already exists. Choose another name with -o, or pass --force.")


def save_picture(picture: "Image.Image", path: Path, force: bool) -> None:
    with atomic(path, overwrite=force) as partial:
        try:
            picture.save(partial)
        except (ValueError, KeyError) as error:
            raise ZooError(f"{path} could not be saved ({error}). End it in .png.") from error


def _jobs(arguments: Namespace, accepted: Collection[str], suffix: str) -> list[tuple[Path, Path]]:
    """Pair each input with its output. A folder's layout is kept."""
    sources: list[tuple[Path, Path]] = []
    for path in arguments.inputs:
        if not path.is_dir():
            sources.append((path, Path(path.name)))
            continue
        found = sorted(p for p in path.rglob("*") if p.suffix.lower() in accepted and p.is_file())
        if not found:
            raise ZooError(f"{path} has no files ending in {', '.join(sorted(accepted))}.")
        sources += [(file, file.relative_to(path)) for file in found]
    if arguments.output is None:
        return [(source, source.with_suffix(suffix)) for source, _ in sources]
    output = Path(arguments.output)
    one_file = len(arguments.inputs) == 1 and not arguments.inputs[0].is_dir()
    if one_file and not (output.is_dir() or arguments.output.endswith(("/", os.sep))):
        return [(sources[0][0], output)]
    return [(source, output / name.with_suffix(suffix)) for source, name in sources]


def _convert_all(
    jobs: list[tuple[Path, Path]], force: bool, convert: Callable[[Path, Path], str]
) -> None:
    """One bad file does not stop the others."""
    taken, failures = {source.resolve() for source, _ in jobs}, 0
    for source, target in jobs:
        try:
            if target.resolve() in taken:
                raise ZooError(f"{target} is an input, or another input's output. Use -o.")
            check_free(target, force)
            print(f"{source} -> {target}: {convert(source, target)}", flush=True)
            taken.add(target.resolve())
        except ZooError as error:
            if len(jobs) == 1:
                raise
            failures += 1
            print(f"zoo: {source}: {error}", file=sys.stderr)
    if failures:
        raise ZooError(f"{failures} of {len(jobs)} files failed.")


def compress(arguments: Namespace) -> None:
    from zoo.images import SUFFIXES

    jobs = _jobs(arguments, SUFFIXES, ".zic")
    codec = load(arguments.model, device=arguments.device)

    def convert(source: Path, target: Path) -> str:
        picture = read_image(source)
        data = codec.compress(picture)
        with atomic(target, overwrite=arguments.force) as partial:
            partial.write_bytes(data)
        return describe_size(len(data), *picture.size)

    _convert_all(jobs, arguments.force, convert)


def decompress(arguments: Namespace) -> None:
    jobs, load_once = _jobs(arguments, {".zic"}, ".png"), lru_cache(maxsize=1)(load)
    if arguments.model:
        load_once(arguments.model, device=arguments.device)  # a wrong name is reported once

    def convert(source: Path, target: Path) -> str:
        data = read_bytes(source)
        name = arguments.model or catalog.writer_of(unpack(data)).name
        codec = load_once(name, device=arguments.device)
        picture = codec.decompress(data, steps=arguments.steps, seed=arguments.seed)
        save_picture(picture, target, arguments.force)
        return describe_size(len(data), *picture.size)

    _convert_all(jobs, arguments.force, convert)
