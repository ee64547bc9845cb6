"""Locates the files that ship with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
WEIGHTS = _PACKAGE / "weights"


def shipped(name: str) -> Path:
    """A top-level file or folder: inside the package in a wheel, beside it in a checkout."""
    inside = _PACKAGE / name
    return inside if inside.exists() else _PACKAGE.parent / name
