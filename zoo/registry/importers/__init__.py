"""Turns other people's releases into the zoo's own folders."""

from pathlib import Path
from typing import Any

from zoo.errors import check_choice
from zoo.files import atomic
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


def import_release(kind: str, source: Path, destination: Path, settings: dict[str, Any]) -> str:
    """Return an account of what became of the release's tensors."""
    check_choice("The kind of release", kind, _IMPORTERS)
    with atomic(destination) as folder:
        return _IMPORTERS[kind](source, folder, settings)
