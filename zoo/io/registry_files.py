"""Reads checkpoints.yaml, and then the user's own registries."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from zoo.errors import ZooError
from zoo.io.files import read_text, user_path
from zoo.io.resources import home, shipped

BUNDLED = "bundled"
_VARIABLE = "ZOO_REGISTRY"
_SECTIONS = ("backbones", "pretrained", "checkpoints")


@contextmanager
def checking(place: object) -> Iterator[None]:
    import yaml  # not at the top, since the commands must start in the small install

    try:
        yield
    except (yaml.YAMLError, ValueError, TypeError, KeyError, AttributeError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        raise ZooError(f"The registry {place} is not valid: {cause}.") from error


class RegistryFile(NamedTuple):
    path: Path
    text: str
    is_builtin: bool

    def section(self, name: str) -> dict[str, Any]:
        with checking(self.path):
            return dict(_parsed(self.text).get(name) or {})

    def beside(self, source: str) -> str:
        """An address as it is, or a folder as seen from this file."""
        is_address = "://" in source or (source == BUNDLED and self.is_builtin)
        return source if is_address else str(self.path.parent / user_path(source))


@lru_cache(maxsize=16)
def _parsed(text: str) -> dict[str, Any]:
    import yaml

    record = yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)) or {}
    if unknown := record.keys() - _SECTIONS:
        raise ValueError(f"{unknown.pop()!r} is not one of: {', '.join(_SECTIONS)}")
    return record


_builtin_text = cache(read_text)  # a user's files may change while the process runs


def registry_files() -> list[RegistryFile]:
    builtin, usual = shipped("checkpoints.yaml"), home() / "registry.yaml"
    listed = os.environ.get(_VARIABLE, "").split(os.pathsep)
    named = [user_path(name).resolve() for name in listed if name]
    paths = dict.fromkeys([builtin, *[usual] * usual.exists(), *named])
    texts = {path: _builtin_text(path) if path == builtin else read_text(path) for path in paths}
    return [RegistryFile(path, text, path == builtin) for path, text in texts.items()]
