"""A checkpoint folder: config.json, and the trained tensors in model.safetensors."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import torch
from safetensors import SafetensorError
from safetensors.torch import load_file, save_file
from torch import Tensor

from zoo.components.trainable import Trainable
from zoo.config import parse_config
from zoo.errors import ZooError, check_choice
from zoo.io.files import read_text
from zoo.methods import METHODS
from zoo.methods.codec import Codec, is_training_only
from zoo.methods.identity import fingerprint_of
from zoo.registry import backbone_identity
from zoo.registry.backbones import load_backbone, portable_reference

VERSION = 1
CONFIG, TENSORS = "config.json", "model.safetensors"


def build_codec(method: str, settings: Mapping[str, Any], source: str) -> Codec:
    """An untrained codec on its trained backbone."""
    config = parse_config(METHODS[method].Config, dict(settings), source)
    return METHODS[method](config, load_backbone(config.backbone))


def read_tensors(path: Path) -> dict[str, Tensor]:
    try:
        return load_file(path)
    except (OSError, SafetensorError) as error:
        raise ZooError(f"{path} is missing or damaged ({error}). Get a new copy.") from error


def write_tensors(tensors: Mapping[str, Tensor], path: Path) -> None:
    """Copies them, because safetensors refuses tensors that share memory."""
    layout = torch.contiguous_format
    save_file({name: t.detach().clone(memory_format=layout) for name, t in tensors.items()}, path)


def describe_faults(found: Mapping[str, Tensor], expected: Mapping[str, Tensor]) -> str:
    faults = {
        "missing": sorted(expected.keys() - found.keys()),
        "unexpected": sorted(found.keys() - expected.keys()),
        "misshapen": [
            f"{name} is {list(tensor.shape)}, not {list(expected[name].shape)}"
            for name, tensor in found.items()
            if name in expected and tensor.shape != expected[name].shape
        ],
    }
    return "; ".join(
        f"{len(names)} {kind} ({', '.join(names[:8])}{', …' * (len(names) > 8)})"
        for kind, names in faults.items()
        if names
    )


def load_tensors(module: Trainable, path: Path, partly: bool = False) -> set[str]:
    """Load `path`, name whatever does not fit, and return the names that it held."""
    found, expected = read_tensors(path), module.trained_state()
    for name in found.keys() - expected.keys():
        if is_training_only(name) or (partly and name.startswith("backbone.")):
            del found[name]
    expected = {
        name: tensor
        for name, tensor in expected.items()
        if name in found or not (partly or is_training_only(name))
    }
    if report := describe_faults(found, expected):
        raise ZooError(f"{path} does not fit its config. Tensors: {report}.")
    module.load_state_dict(found, strict=False)
    return set(found)


def write_checkpoint(
    method: str,
    config: Any,
    tensors: Mapping[str, Tensor],
    folder: Path,
    backbone: Path | None = None,
) -> None:
    settings = asdict(config) | {"backbone": portable_reference(config.backbone)}
    sha256 = fingerprint_of(tensors).hex()
    record = {"version": VERSION, "method": method, "sha256": sha256, "config": settings}
    if backbone:
        record[backbone_identity.KEY] = backbone_identity.backbone_fingerprint(backbone)
    folder.mkdir()
    (folder / CONFIG).write_text(json.dumps(record, indent=2) + "\n", "utf-8")
    write_tensors(tensors, folder / TENSORS)


def save_codec(codec: Codec, folder: Path, dtype: torch.dtype = torch.float32) -> None:
    tensors = {name: tensor.to(dtype) for name, tensor in codec.released_state().items()}
    write_checkpoint(codec.method, codec.config, tensors, folder, codec.backbone.folder)


def read_record(folder: Path) -> dict[str, Any]:
    path = folder / CONFIG
    if not path.is_file():
        raise ZooError(f"{folder} has no {CONFIG}. For a training run, use `zoo export` first.")
    try:
        record = json.loads(read_text(path))
        if record["version"] != VERSION:
            raise ZooError(f"{path} has version {record['version']}, not {VERSION}. Upgrade zoo.")
        check_choice(f"The method in {path}", record["method"], METHODS)
        return dict(record, config=dict(record["config"]))
    except (ValueError, KeyError, TypeError) as error:
        raise ZooError(f"{path} is not a zoo checkpoint's config ({error!r}).") from error


def check_fingerprint(fingerprint: bytes, record: Mapping[str, Any], folder: Path) -> None:
    if record.get("sha256", fingerprint.hex()) != fingerprint.hex():
        raise ZooError(
            f"{folder / TENSORS} has been altered or damaged. Get a new copy; or, if you changed "
            f"it yourself, remove sha256 from {CONFIG}."
        )


def read_checkpoint(folder: Path, backbone: str | None = None) -> Codec:
    record = read_record(folder)
    settings = record["config"] | ({"backbone": backbone} if backbone else {})
    with torch.random.fork_rng([]):  # loading must not move the caller's random numbers
        codec = build_codec(record["method"], settings, str(folder / CONFIG))
    load_tensors(codec, folder / TENSORS)
    check_fingerprint(codec.eval().fingerprint, record, folder)  # taken now, before any cast
    backbone_identity.check_backbone(record, codec.backbone)
    return codec
