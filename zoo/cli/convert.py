"""`zoo compress` and `zoo decompress`, on files and folders."""

import os
import sys
from argparse import Namespace
from collections.abc import Callable, Collection
from functools import lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

from zoo.api import load, read_image
from zoo.bitstream.container import bits_per_pixel, unpack
from zoo.errors import ZooError, check_number
from zoo.io.files import atomic, files_under, read_bytes, user_path
from zoo.registry import catalog, choice

if TYPE_CHECKING:
    from PIL import Image

    from zoo.methods import Codec

DEFAULT_MODEL = "resulic-0.02bpp"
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
    if path.exists() and not force:
        raise ZooError(f"{path} already exists. Choose another name with -o, or pass --force.")


def save_picture(picture: "Image.Image", path: Path, force: bool) -> None:
    with atomic(path, overwrite=force) as unfinished:
        try:
            picture.save(unfinished)
        except (ValueError, KeyError) as error:
            raise ZooError(f"{path} could not be saved ({error}). End it in .png.") from error


def _jobs(arguments: Namespace, accepted: Collection[str], suffix: str) -> list[tuple[Path, Path]]:
    """Pair each input with its output. A folder's layout is kept."""
    sources: list[tuple[Path, Path]] = []
    for path in arguments.inputs:
        if not path.is_dir():
            sources.append((path, Path(path.name)))
            continue
        found = files_under(path, accepted)
        if not found:
            raise ZooError(f"{path} has no files ending in {', '.join(sorted(accepted))}.")
        sources += [(file, file.relative_to(path)) for file in found]
    if arguments.output is None:
        return [(source, source.with_suffix(suffix)) for source, _ in sources]
    output = user_path(arguments.output)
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
                raise ZooError(
                    f"{target} is an input, or another input's output. "
                    "Convert this file alone, with -o and a new name."
                )
            check_free(target, force)
            print(f"{source} -> {target}: {convert(source, target)}", flush=True)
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
    from zoo.io.images import SUFFIXES

    jobs, budget = _jobs(arguments, SUFFIXES, ".zic"), arguments.max_bytes
    load_once = loader(arguments)
    options = {name: getattr(arguments, name) for name in _METHOD_OPTIONS}
    name = arguments.model or (DEFAULT_MODEL if budget is None else None)
    if name:
        load_once(name)  # a wrong name is reported once
    if budget is not None:
        check_number("--max-bytes", budget, 1)

    def convert(source: Path, target: Path) -> str:
        picture = read_image(source)
        chosen = name or choice.for_budget(
            budget, picture.width * picture.height, lambda n: len(load_once(n).compress(picture))
        )
        data = load_once(chosen).compress(picture, max_bytes=budget, **options)
        with atomic(target, overwrite=arguments.force) as unfinished:
            unfinished.write_bytes(data)
        return describe_size(len(data), *picture.size) + ("" if name else f", {chosen}")

    _convert_all(jobs, arguments.force, convert)


def decompress(arguments: Namespace) -> None:
    jobs, load_once = _jobs(arguments, {".zic"}, ".png"), loader(arguments)
    if arguments.model:
        load_once(arguments.model)  # a wrong name is reported once

    def convert(source: Path, target: Path) -> str:
        data = read_bytes(source)
        name = arguments.model or catalog.writer_of(unpack(data)).name
        codec = load_once(name)
        sampling = {
            key: getattr(arguments, key) for key in ("steps", "seed", "guidance", "sampler")
        }
        picture = codec.decompress(data, **sampling)
        save_picture(picture, target, arguments.force)
        return describe_size(len(data), *picture.size)

    _convert_all(jobs, arguments.force, convert)
