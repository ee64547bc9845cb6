"""Turns other people's releases into the zoo's own folders."""

from collections.abc import Sequence
from pathlib import Path

from zoo.config import parse_overrides
from zoo.errors import ZooError, check_choice
from zoo.io.files import atomic
from zoo.registry import catalog
from zoo.registry.importers.latent_codecs import import_diffeic, import_resulic
from zoo.registry.importers.perco import import_perco
from zoo.registry.importers.token_models import import_maskgit, import_vqgan

_IMPORTERS = {
    "diffeic": import_diffeic,
    "resulic": import_resulic,
    "perco": import_perco,
    "maskgit": import_maskgit,
    "vqgan": import_vqgan,
}


def import_release(
    kind: str, source: Path, destination: Path | None, overrides: Sequence[str] = ()
) -> tuple[Path, str]:
    """`kind` may be a release's name in the catalog. Return where it went, and an account."""
    entry = catalog.find(kind)
    if entry and entry.source == catalog.AUTHORS:
        kind, destination = entry.method, destination or entry.folder
        overrides = [*entry.settings, *overrides]
    check_choice("The kind of release", kind, _IMPORTERS)
    if destination is None:
        raise ZooError(f"Give a folder to write, or in place of {kind} a name from `zoo list`.")
    with atomic(destination) as folder:
        return destination, _IMPORTERS[kind](source, folder, parse_overrides(overrides))
