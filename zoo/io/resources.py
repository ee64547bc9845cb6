"""Locates the files that ship with the package, and the user's own."""

import os
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from zoo.io.files import user_path

_PACKAGE = Path(__file__).parents[1]
WEIGHTS = _PACKAGE / "weights"


def shipped(name: str) -> Path:
    """A top-level file or folder: inside the package in a wheel, beside it in a checkout."""
    inside = _PACKAGE / name
    return inside if inside.exists() else _PACKAGE.parent / name


def sample_photo() -> Path:
    """A public-domain portrait that matplotlib ships. Importing matplotlib would be slow."""
    spec: Any = find_spec("matplotlib")
    return Path(spec.origin).parent / "mpl-data" / "sample_data" / "grace_hopper.jpg"


def home() -> Path:
    """Where imported releases and the user's own registry are kept."""
    return user_path(os.environ.get("ZOO_HOME") or Path.home() / ".cache" / "zoo").resolve()
