"""Where a command's inputs come from, and where its outputs go."""

import io
import os
import sys
from argparse import Namespace
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

from zoo.data.folders import counted, walk
from zoo.errors import ZooError
from zoo.io.files import atomic, read_bytes, user_path

if TYPE_CHECKING:
    from PIL import Image

PIPE = Path("-")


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


def write_output(data: bytes, path: Path, force: bool) -> None:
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
    write_output(file.getvalue(), path, force)


def pairs(arguments: Namespace, accepted: Collection[str], suffix: str) -> list[tuple[Path, Path]]:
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
