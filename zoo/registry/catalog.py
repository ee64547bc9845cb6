"""The named checkpoints and backbones of checkpoints.yaml. Imports no torch."""

from dataclasses import dataclass, field
from difflib import get_close_matches
from fnmatch import fnmatchcase
from functools import cache
from typing import Any

import yaml

from zoo.bitstream.container import ZicFile
from zoo.errors import ZooError
from zoo.files import read_text
from zoo.resources import shipped


@dataclass(frozen=True)
class Entry:
    name: str
    method: str
    backbone: str
    bpp: float
    source: str
    sha256: str  # the codec's fingerprint: of the tensors, not of their file
    licence: str
    origin: str
    aliases: list[str] = field(default_factory=list)
    for_budgets: bool = False  # `zoo compress --max-bytes` may pick it

    @property
    def fingerprint(self) -> bytes:
        return bytes.fromhex(self.sha256)


@cache
def _catalog() -> Any:
    return yaml.safe_load(read_text(shipped("checkpoints.yaml")))


def backbones() -> dict[str, dict[str, str]]:
    return dict(_catalog()["backbones"])


def entries() -> list[Entry]:
    return [Entry(name, **fields) for name, fields in _catalog()["checkpoints"].items()]


def matching(pattern: str = "*", bundled: bool | None = None) -> list[Entry]:
    return [
        entry
        for entry in entries()
        if any(fnmatchcase(name, pattern) for name in (entry.name, *entry.aliases))
        and bundled in (None, entry.source == "bundled")
    ]


def find(name: str) -> Entry | None:
    return next((entry for entry in entries() if name in (entry.name, *entry.aliases)), None)


def unknown_name(name: str) -> ZooError:
    close = get_close_matches(name, [n for e in entries() for n in (e.name, *e.aliases)], 1)
    hint = f"Did you mean {close[0]!r}? " if close else ""
    return ZooError(f"{name!r} is neither a checkpoint's name nor a folder. {hint}See `zoo list`.")


def writer_of(file: ZicFile) -> Entry:
    """The checkpoint whose weights the file's checksum covers."""
    candidates = [entry for entry in entries() if entry.fingerprint[0] == file.checkpoint_id]
    for entry in candidates:
        if file.matches(entry.fingerprint):
            return entry
    if candidates:
        raise ZooError(
            "The checksum fails: the file was cut short or altered. Get a new copy, or, if a "
            "checkpoint of your own wrote it, name that one."
        )
    raise ZooError(
        f"No known checkpoint wrote this file (id {file.checkpoint_id}), or it is damaged. "
        "Name the checkpoint that wrote it, or upgrade zoo."
    )
