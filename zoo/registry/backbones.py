"""Finds a backbone by name or folder."""

from pathlib import Path

from zoo.components.backbone import Backbone
from zoo.errors import ZooError
from zoo.registry import catalog
from zoo.resources import WEIGHTS


def load_backbone(name: str) -> Backbone:
    record = catalog.backbones().get(name)
    if record is None:
        if not Path(name).is_dir():
            known = ", ".join(catalog.backbones())
            raise ZooError(f"The backbone {name!r} is neither a folder nor one of: {known}.")
        return Backbone.from_folder(Path(name))
    if record["source"] != "bundled":
        raise ZooError(
            f"The backbone {name!r} is not bundled. Download {record['source']} and give its "
            "folder: model.backbone=FOLDER in a recipe, or load(..., backbone=FOLDER)."
        )
    return Backbone.from_folder(WEIGHTS / name)


def portable_reference(name: str) -> str:
    """A form of `name` that means the same backbone from any working directory."""
    return name if name in catalog.backbones() else str(Path(name).resolve())
