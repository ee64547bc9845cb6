"""The named checkpoints: checkpoints.yaml and users' own files. Imports no torch."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from fnmatch import fnmatchcase
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

from zoo.bitstream.container import ZicFile
from zoo.errors import ZooError, caught, warn
from zoo.io import backbones
from zoo.io.hub import HUB, folder_at_hand
from zoo.io.registry_files import BUNDLED, RegistryFile, checking, registry_files
from zoo.io.resources import WEIGHTS, home

AUTHORS = "authors"
CHECKPOINT_FILES = ("config.json", "model.safetensors")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Entry:
    name: str
    method: str
    backbone: str
    bpp: float
    source: str  # bundled, authors, hf://owner/repo@commit, or a folder
    licence: str
    origin: str
    sha256: str | None = None  # the codec's fingerprint: of the tensors, not of their file
    aliases: list[str] = field(default_factory=list)
    former_aliases: list[str] = field(default_factory=list)  # that have moved to a better model
    qualities: dict[str, float] = field(default_factory=dict)  # the default, by alias
    bpp_range: list[float] = field(default_factory=list)  # of a model for many rates
    for_budgets: bool = False  # unused, but registries from 0.1 may hold it
    download: str = ""  # where the authors' release is
    settings: list[str] = field(default_factory=list)  # what `zoo import` needs to know of it
    tried: bool = True  # whether the source has been reached and opened

    @property
    def folder(self) -> Path:
        """Where it lies, unless it is on the Hub."""
        places = {BUNDLED: WEIGHTS / self.name, AUTHORS: home() / "imported" / self.name}
        return places.get(self.source, Path(self.source))

    @property
    def curve(self) -> str:
        """Its name in a benchmark, shared by the checkpoints that differ only in their rate."""
        return self.name if self.backbone == backbones.NONE else f"{self.method}-{self.backbone}"

    @property
    def is_superseded(self) -> bool:
        return bool(self.former_aliases) and not self.aliases

    @property
    def is_at_hand(self) -> bool:
        source = self.source if self.source.startswith(HUB) else str(self.folder)
        return folder_at_hand(source, CHECKPOINT_FILES) is not None

    @property
    def fingerprint(self) -> bytes | None:
        """Of a release, it is known once that has been imported."""
        try:
            return bytes.fromhex(
                self.sha256 or json.loads((self.folder / "config.json").read_bytes())["sha256"]
            )
        except (OSError, ValueError, KeyError, TypeError):
            return None


def _entry(file: RegistryFile, name: str, fields: dict[str, Any]) -> Entry:
    source = AUTHORS if fields["source"] == AUTHORS else file.beside(fields["source"])
    entry = replace(Entry(name, **fields), source=source, bpp=float(fields["bpp"]))
    texts = [name, *entry.aliases] if isinstance(entry.aliases, list) else [None]
    if not all(isinstance(text, str) and re.fullmatch(r"\w[\w.-]*", text) for text in texts):
        raise ValueError("its name and its list of aliases may hold letters, digits, . and -")
    if not isinstance(entry.former_aliases, list) or (entry.former_aliases and not entry.sha256):
        raise ValueError("former_aliases must be a list, and needs sha256")
    if not all(key in entry.aliases and 0 <= n <= 100 for key, n in entry.qualities.items()):
        raise ValueError("qualities gives its aliases numbers from 0 to 100")
    if not entry.bpp > 0:
        raise ValueError("bpp must be above 0")
    if entry.sha256 is not None and not re.fullmatch("[0-9a-f]{64}", str(entry.sha256)):
        raise ValueError("sha256 must be the 64 digits in the checkpoint's config.json")
    if source.startswith(HUB) and not (entry.sha256 and re.search("@[0-9a-f]{40}$", source)):
        raise ValueError("a name always means the same weights, so give @COMMIT and sha256")
    return entry


@lru_cache(maxsize=16)
def _parse(file: RegistryFile) -> list[Entry]:
    found = []
    for name, fields in file.section("checkpoints").items():
        with checking(f"{file.path}, {name}"):
            found.append(_entry(file, name, fields))
    return found


def entries() -> list[Entry]:
    taken = {name for name, source in backbones.sources().items() if source == BUNDLED}
    found: list[Entry] = []
    for file in registry_files():
        names = {name for entry in _parse(file) for name in (entry.name, *entry.aliases)}
        if clash := sorted(
            taken & {*names, *(() if file.is_builtin else file.section("backbones"))}
        ):
            raise ZooError(f"The registry {file.path} redefines {clash[0]}. Choose another name.")
        taken, found = taken | names, found + _parse(file)
    return found


def matching(pattern: str = "*", bundled: bool | None = None) -> list[Entry]:
    return [
        entry
        for entry in entries()
        if any(fnmatchcase(name, pattern) for name in (entry.name, *entry.aliases))
        and bundled in (None, entry.source == BUNDLED)
    ]


def find(name: str) -> Entry | None:
    return next((entry for entry in entries() if name in (entry.name, *entry.aliases)), None)


def predecessors(name: object) -> list[Entry]:
    """What an alias meant before."""
    return [entry for entry in entries() if name in entry.former_aliases]


def current(found: list[Entry]) -> list[Entry]:
    """Without the superseded ones, unless nothing else was asked for."""
    return [entry for entry in found if not entry.is_superseded] or found


def with_any_meaning(name: Any, attempt: Callable[[Any], _Result]) -> _Result:
    """For a caller whose other settings may suit only the model that an alias meant before."""
    outcome = caught(attempt, name)
    if not isinstance(outcome, ZooError):
        return outcome
    for entry in predecessors(name):
        if not isinstance(earlier := caught(attempt, entry.name), ZooError):
            warn(f"{name} now means a newer model, which does not fit here. Using {entry.name}.")
            return earlier
    raise outcome


def unknown_name(name: str) -> ZooError:
    close = get_close_matches(name, [n for e in entries() for n in (e.name, *e.aliases)], 1)
    hint = f"Did you mean {close[0]!r}? " if close else ""
    return ZooError(f"{name!r} is neither a checkpoint's name nor a folder. {hint}See `zoo list`.")


def writer_of(file: ZicFile) -> Entry:
    """The checkpoint whose weights the file's checksum covers."""
    prints = [(entry, entry.fingerprint) for entry in entries()]
    candidates = [(entry, own) for entry, own in prints if own and own[0] == file.checkpoint_id]
    for entry, fingerprint in candidates:
        if file.matches(fingerprint):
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
