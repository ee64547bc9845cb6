"""Reads the tensors of a PyTorch or safetensors file without running anything in it."""

import pickle
import zipfile
from pathlib import Path
from typing import Any

import torch
from safetensors import SafetensorError
from safetensors.torch import load_file
from torch import Tensor

from zoo.errors import ZooError


class _Inert(dict[Any, Any]):
    """Stands in for any class or function that a pickle names, such as a callback or a config."""

    def __init__(self, *_: Any, **__: Any) -> None:
        super().__init__()

    def __setstate__(self, _: Any) -> None:
        pass

    __hash__ = object.__hash__  # type: ignore[assignment]


def _unpickle(path: Path) -> Any:
    # torch's restricted unpickler refuses unknown names. Map each to something that does nothing.
    is_zip = zipfile.is_zipfile(path)
    names = torch.serialization.get_unsafe_globals_in_checkpoint(path) if is_zip else []
    stand_ins: Any = [(type("Inert", (_Inert,), {}), name) for name in names]
    with torch.serialization.safe_globals(stand_ins):
        return torch.load(path, "cpu", weights_only=True, mmap=is_zip)


def read_tensors(path: Path) -> dict[str, Tensor]:
    try:
        return load_file(path)
    except (OSError, SafetensorError) as error:
        raise ZooError(f"{path} is missing or damaged ({error}). Get a new copy.") from error


def unpickled(path: Path) -> Any:
    try:
        return _unpickle(path)
    except (
        pickle.UnpicklingError,
        OSError,
        RuntimeError,
        ValueError,
        EOFError,
        LookupError,
    ) as error:
        cause = str(error).partition("WeightsUnpickler error:")[2] or str(error)
        raise ZooError(
            f"{path} is not a PyTorch checkpoint that can be read safely: "
            f"{cause.strip().splitlines()[0] if cause.strip() else 'it is empty'}. Get a new copy."
        ) from error


def read_release(path: Path, *containers: str) -> dict[str, Tensor]:
    """The tensors at the top of the file, or under one of the keys `containers`."""
    if not path.is_file():
        raise ZooError(f"{path} is not a file. Give the checkpoint that you downloaded.")
    if path.suffix == ".safetensors":
        return read_tensors(path)
    found = unpickled(path)
    if isinstance(found, dict):
        found = next((found[key] for key in containers if key in found), found)
    if not (
        isinstance(found, dict) and found and all(isinstance(t, Tensor) for t in found.values())
    ):
        raise ZooError(f"{path} holds no tensors under {' or '.join(containers)}. Check its kind.")
    return {str(key): tensor for key, tensor in found.items()}
