"""Reads with clear errors, and atomic writes that overwrite nothing unasked."""

import codecs
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from zoo.errors import ZooError


def user_path(name: str | os.PathLike[str]) -> Path:
    """With `~` expanded, which a shell does not do inside quotes, recipes or `key=~/value`.

    A name that starts with `~` is taken as it stands if only that exists.
    """
    text = os.fspath(name)
    literal, at_home = Path(text), os.path.expanduser(text)  # noqa: PTH111 (Path's can raise)
    if at_home != text and (os.path.lexists(at_home) or not os.path.lexists(text)):
        return Path(at_home)
    # Path drops the dot of `./~` and `./-`, which must not be taken for home or a pipe later.
    is_special = str(literal).startswith("~") or (str(literal) == "-" != text)
    return literal.absolute() if is_special else literal


def expanded(name: str | os.PathLike[str]) -> str:
    """The same for a setting that may also be a name, an address or a pattern."""
    text = os.fspath(name)
    return str(user_path(text)) if text.startswith(("~", "./~")) else text


def refuse_existing(path: Path) -> None:
    if path.exists() or path.is_symlink():
        raise ZooError(f"{path} already exists. Choose another name.")


def _usual_permissions(scratch: Path) -> None:
    """safetensors makes files that only their owner can read."""
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        Path(folder, "usual").touch()
        for file in scratch.rglob("*.safetensors"):
            shutil.copymode(Path(folder, "usual"), file)


@contextmanager
def atomic(path: Path, overwrite: bool = False) -> Iterator[Path]:
    """Yield a path at which to create a file or folder; it becomes `path` once complete."""
    if not overwrite:
        refuse_existing(path)
    scratch = None
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".partial-", dir=path.parent))
        yield scratch / path.name
        _usual_permissions(scratch)
        (scratch / path.name).replace(path)
    except OSError as error:
        raise ZooError(f"{path} could not be written: {error.strerror or error}.") from error
    finally:
        if scratch:
            shutil.rmtree(scratch, ignore_errors=True)


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise ZooError(f"{path} could not be read: {error.strerror}. Check the path.") from error


def read_text(path: Path, otherwise: str | None = None) -> str:
    """UTF-8, or the UTF-16 that a byte-order mark announces, with plain line ends."""
    data = read_bytes(path)
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        if otherwise:
            return data.decode(otherwise, "replace")
        line = data.count(b"\n", 0, error.start) + 1
        raise ZooError(f"{path}, line {line}, is not UTF-8. Save the file as UTF-8.") from error
    return text.replace("\r\n", "\n").replace("\r", "\n")
