"""Finds a backbone by name, folder or Hub address."""

from pathlib import Path

import torch

from zoo.components.backbone import Backbone
from zoo.components.backbone.sd21 import PREDICTION_TYPES, untrained_sd21
from zoo.errors import ZooError
from zoo.io.files import user_path
from zoo.io.hub import HUB, folder_at
from zoo.io.resources import WEIGHTS
from zoo.registry import catalog


def backbone_folder(name: str) -> Path:
    """After any download."""
    source = catalog.backbones().get(name, name)
    if source == catalog.BUNDLED:
        return WEIGHTS / name
    try:
        folder = folder_at(source, catalog.BACKBONE_FILES)
    except ZooError as error:
        raise ZooError(
            f"The backbone {name!r}: {error} To use another copy, give its folder or Hub "
            "address as `backbone`."
        ) from error
    if not folder.is_dir():
        known = ", ".join(catalog.backbones())
        raise ZooError(f"The backbone {source!r} is neither a folder nor one of: {known}.")
    return folder


def load_backbone(name: str) -> Backbone:
    return Backbone.from_folder(backbone_folder(name))


def backbone_shapes(name: str) -> Backbone:
    """On the meta device. Stable Diffusion 2.1 is not fetched."""
    if name not in PREDICTION_TYPES:
        return load_backbone(name).to("meta")
    with torch.device("meta"):
        return untrained_sd21(name)


def is_portable(name: str) -> bool:
    return name in catalog.backbones() or name.startswith(HUB)


def portable_reference(name: str) -> str:
    """A form of `name` that means the same backbone from any working directory."""
    return name if is_portable(name) else str(user_path(name).resolve())
