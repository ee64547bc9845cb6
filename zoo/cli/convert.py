"""`zoo compress` and `zoo decompress`, on files and folders."""

from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from zoo import portable
from zoo.api import load
from zoo.bitstream.container import bits_per_pixel, unpack
from zoo.cli.pipeline import Pipeline, Task
from zoo.cli.places import PIPE, pairs, read_input, save_picture, write_output
from zoo.errors import ZooError, check_number
from zoo.portable.folder import is_export
from zoo.registry import catalog, choice
from zoo.registry.choice import DECODING_OPTIONS, TEXT_OPTIONS

if TYPE_CHECKING:
    from PIL import Image

    from zoo.codec.codec import Codec

_METHOD_OPTIONS = (
    *TEXT_OPTIONS,
    *("scale", "anchor", "quality", "effort", "restore", "roi", "mask", "mask_ratio"),
)


def describe_size(size: int, width: int, height: int) -> str:
    return f"{width}x{height}, {size} bytes, {bits_per_pixel(size, width, height):.4f} bpp"


def loader(arguments: Namespace) -> Callable[[str], "Codec"]:
    """Bundled checkpoints are small, and a budget can call for several."""
    options: Any = {key: vars(arguments).get(key) for key in ("device", "backbone", "compile")}

    @lru_cache(maxsize=4)
    def load_once(name: str) -> Any:
        if not is_export(name):
            return load(name, **options)
        if given := [key for key, value in options.items() if value and value != "cpu"]:
            raise ZooError(f"{name} is an export for ONNX Runtime, which takes no --{given[0]}.")
        return portable.load(name)

    return load_once


def _batching(arguments: Namespace) -> dict[str, Any]:
    return {"batch_size": arguments.batch_size, "return_errors": True}


def compress(arguments: Namespace) -> None:
    from zoo.io.images import SUFFIXES, decode_image

    files, budget = pairs(arguments, SUFFIXES, ".zic"), arguments.max_bytes
    load_once = loader(arguments)
    options = {name: getattr(arguments, name) for name in _METHOD_OPTIONS} | _batching(arguments)
    name = arguments.model or choice.default_model(vars(arguments))
    load_once(name)  # a wrong name is reported once
    if budget is not None:
        check_number("--max-bytes", budget, 1)

    def read(source: Path) -> "Image.Image":
        return decode_image(read_input(source), "Standard input" if source == PIPE else str(source))

    def convert(model: str, pictures: Iterable["Image.Image"]) -> Iterator[Any]:
        return load_once(model).compress_many(pictures, max_bytes=budget, **options)

    def write(task: Task) -> str:
        write_output(task.outcome, task.target, arguments.force)
        return describe_size(len(task.outcome), *task.given.size)

    Pipeline(read, lambda _: name, convert, write, arguments.force).run(files)


def decompress(arguments: Namespace) -> None:
    files, load_once = pairs(arguments, {".zic"}, ".png"), loader(arguments)
    options = {key: getattr(arguments, key) for key in DECODING_OPTIONS} | _batching(arguments)
    if arguments.model:
        load_once(arguments.model)  # a wrong name is reported once

    def choose(data: bytes) -> str:
        return arguments.model or catalog.writer_of(unpack(data)).name

    def convert(model: str, data: Iterable[bytes]) -> Iterator[Any]:
        return load_once(model).decompress_many(data, **options)

    def write(task: Task) -> str:
        save_picture(task.outcome, task.target, arguments.force)
        return describe_size(len(task.given), *task.outcome.size)

    Pipeline(read_input, choose, convert, write, arguments.force).run(files)
