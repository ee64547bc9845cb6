"""A checkpoint folder: config.json, and the trained tensors in model.safetensors."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import torch
from safetensors import SafetensorError
from safetensors.torch import load_file, save
from torch import Tensor

from zoo.components.trainable import Trainable
from zoo.config import parse_config
from zoo.errors import ZooError
from zoo.files import read_text
from zoo.methods import METHODS
from zoo.methods.codec import Codec
from zoo.registry.backbones import load_backbone, portable_reference

VERSION = 1
CONFIG, TENSORS = "config.json", "model.safetensors"


def build_codec(method: str, settings: Mapping[str, Any], source: str) -> Codec:
    """An untrained codec on its trained backbone."""
    if method not in METHODS:
        raise ZooError(f"{source} names the method {method!r}. Known: {', '.join(METHODS)}.")
    config = parse_config(METHODS[method].Config, dict(settings), source)
    return METHODS[method](config, load_backbone(config.backbone))


def read_tensors(path: Path) -> dict[str, Tensor]:
    try:
        return load_file(path)
    except (OSError, SafetensorError) as error:
        raise ZooError(f"{path} is missing or damaged ({error}). Get a new copy.") from error


def write_tensors(tensors: Mapping[str, Tensor], path: Path) -> None:
    # safetensors' own save_file would make a file that only its owner can read.
    path.write_bytes(save({name: tensor.contiguous() for name, tensor in tensors.items()}))


def load_tensors(module: Trainable, path: Path, allow_new_parts: bool = False) -> None:
    """Load `path`, and name whatever does not fit."""
    tensors, expected = read_tensors(path), module.trained_state()
    faults = {
        "missing": [] if allow_new_parts else expected.keys() - tensors.keys(),
        "unexpected": tensors.keys() - expected.keys(),
        "misshapen": [
            name
            for name in tensors
            if name in expected and tensors[name].shape != expected[name].shape
        ],
    }
    report = [
        f"{len(names)} {kind} ({', '.join(sorted(names)[:5])})"
        for kind, names in faults.items()
        if names
    ]
    if report:
        raise ZooError(f"{path} does not fit its config. Tensors: {'; '.join(report)}.")
    module.load_state_dict(tensors, strict=False)


def write_checkpoint(codec: Codec, folder: Path, dtype: torch.dtype = torch.float32) -> None:
    settings = asdict(codec.config) | {"backbone": portable_reference(codec.config.backbone)}
    record = {"version": VERSION, "method": codec.method, "config": settings}
    folder.mkdir()
    (folder / CONFIG).write_text(json.dumps(record, indent=2) + "\n", "utf-8")
    tensors = {
        name: tensor.to(dtype) if tensor.is_floating_point() else tensor
        for name, tensor in codec.trained_state().items()
    }
    write_tensors(tensors, folder / TENSORS)


def read_checkpoint(folder: Path, backbone: str | None = None) -> Codec:
    path = folder / CONFIG
    if not path.is_file():
        raise ZooError(f"{folder} has no {CONFIG}. For a training run, use `zoo export` first.")
    try:
        record = json.loads(read_text(path))
        if record["version"] != VERSION:
            raise ZooError(f"{path} has version {record['version']}, not {VERSION}. Upgrade zoo.")
        method, settings = str(record["method"]), dict(record["config"])
    except (ValueError, KeyError, TypeError) as error:
        raise ZooError(f"{path} is not a zoo checkpoint's config ({error!r}).") from error
    with torch.random.fork_rng([]):  # loading must not move the caller's random numbers
        codec = build_codec(
            method, settings | ({"backbone": backbone} if backbone else {}), str(path)
        )
    load_tensors(codec, folder / TENSORS)
    return codec.eval()
