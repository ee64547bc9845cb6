"""Diffusion codecs that put a photo in a few hundred bytes."""

from zoo.api import decompress, list_models, load, read_image
from zoo.errors import ZooError

__all__ = ["ZooError", "decompress", "list_models", "load", "read_image"]
