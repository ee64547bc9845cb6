"""Runs a model from `zoo export --onnx` with NumPy, Pillow, constriction and onnxruntime alone."""

import os
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from zoo.portable.codec import PortableCodec

__all__ = ["load"]


def load(folder: str | os.PathLike[str]) -> "PortableCodec":
    """Return the codec in this folder. Its files and those of the PyTorch model are one kind."""
    from zoo.portable.codec import PortableCodec

    return PortableCodec(folder)
