"""From a name or a folder to a codec that is ready for use."""

import os
from pathlib import Path

import torch

from zoo.errors import ZooError
from zoo.methods.codec import Codec
from zoo.registry import catalog
from zoo.registry.checkpoint import read_checkpoint
from zoo.resources import WEIGHTS

_DTYPES = {"float32": torch.float32, "float16": torch.float16, "bfloat16": torch.bfloat16}


def locate(name: str | os.PathLike[str]) -> tuple[Path, catalog.Entry | None]:
    if isinstance(name, str) and (entry := catalog.find(name)):
        return WEIGHTS / entry.name, entry
    if not Path(name).is_dir():
        raise catalog.unknown_name(os.fspath(name))
    return Path(name), None


def load_codec(
    name: str | os.PathLike[str],
    device: str | torch.device | None,
    dtype: str | torch.dtype | None,
    backbone: str | os.PathLike[str] | None,
) -> Codec:
    precision = _DTYPES.get(str(dtype or "float32").removeprefix("torch."))
    if precision is None:
        raise ZooError(f"dtype is {dtype}. Use one of: {', '.join(_DTYPES)}.")
    folder, entry = locate(name)
    codec = read_checkpoint(folder, os.fspath(backbone) if backbone else None)
    fingerprint = codec.fingerprint  # taken now, before any cast
    if entry and entry.fingerprint != fingerprint:
        raise ZooError(f"The weights of {entry.name} have been altered. Install zoo again.")
    codec.name = entry.name if entry else os.fspath(name)
    try:
        codec.to(device or "cpu")
    except (RuntimeError, AssertionError) as error:
        raise ZooError(f"The device {device!r} cannot be used: {error}") from error
    return codec.to(precision, memory_format=torch.channels_last)
