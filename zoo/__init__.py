"""Diffusion codecs that put a photo in a few hundred bytes."""

from typing import TYPE_CHECKING, Any

from zoo import portable
from zoo.api import decompress, list_models, load, read_image, register_method, register_pillow
from zoo.errors import ZooError, ZooWarning

if TYPE_CHECKING:
    from zoo import components
    from zoo.codec.codec import Codec

__all__ = [
    "Codec",
    "ZooError",
    "ZooWarning",
    "components",
    "decompress",
    "list_models",
    "load",
    "portable",
    "read_image",
    "register_method",
    "register_pillow",
]


def __getattr__(name: str) -> Any:
    """These two import torch, which takes seconds."""
    from importlib import import_module

    if name == "Codec":
        return import_module("zoo.codec.codec").Codec
    if name == "components":
        return import_module("zoo.components")
    raise AttributeError(f"module 'zoo' has no attribute {name!r}")
