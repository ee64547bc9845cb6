"""A checkpoint folder: config.json, and the trained tensors in model.safetensors."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import torch
from safetensors.torch import save_file
from torch import Tensor

from zoo.codec.codec import Codec
from zoo.codec.fitting import RECORD_KEY
from zoo.codec.identity import fingerprint_of
from zoo.codec.weights import CHECKPOINT_VERSION, checkpoint_record
from zoo.components.backbone import Backbone
from zoo.config import parse_config
from zoo.errors import ZooError
from zoo.io.files import read_text
from zoo.io.pickles import read_release, read_tensors, unpickled
from zoo.learning.trainable import Trainable
from zoo.registry import backbone_identity
from zoo.registry.methods import METHODS

# Parts that one stage may train and the next not have.
_PASSING = re.compile(r"(decoder\.)?adversary\.|compressor\.steering\.|encoder\.to_rgb\.")
CONFIG, TENSORS = "config.json", "model.safetensors"


def build_codec(method: str, settings: Mapping[str, Any], source: str) -> Codec:
    """An untrained codec on its trained backbone."""
    kind = METHODS.configured(method, settings)
    config = parse_config(kind.Config, dict(settings), source)
    return kind(config, Backbone.load(config.backbone))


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


def _tensors_in(path: Path) -> dict[str, Tensor]:
    is_pickle = path.suffix != ".safetensors"
    return read_release(path, "state_dict") if is_pickle else read_tensors(path)


def borrow_tensors(module: Trainable, path: Path) -> set[str]:
    """Load what has the same name and shape in another model, and return those names."""
    shapes = {name: tensor.shape for name, tensor in module.trained_state().items()}
    found = {name: t for name, t in _tensors_in(path).items() if t.shape == shapes.get(name)}
    if not found:
        raise ZooError(f"{path} has no tensor with the name and shape of one of this model's.")
    module.load_state_dict(found, strict=False)
    return set(found)


def load_tensors(module: Trainable, path: Path, partly: bool = False) -> set[str]:
    """Load `path`, name whatever does not fit, and return the names that it held."""
    found = _tensors_in(path)
    if isinstance(module, Codec) and not partly:  # a user may have tuned more of the backbone
        frozen = module.backbone.state_dict()
        module.backbone.tuned |= {name for name in frozen if f"backbone.{name}" in found}
    expected, optional = module.trained_state(), module.training_only()
    for name in found.keys() - expected.keys():
        if _PASSING.match(name) or (partly and name.startswith("backbone.")):
            del found[name]
    expected = {
        name: tensor
        for name, tensor in expected.items()
        if name in found or not (partly or name.startswith(optional))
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
    **notes: Any,
) -> None:
    record = checkpoint_record(method, config) | notes | {"sha256": fingerprint_of(tensors).hex()}
    if backbone:
        record[backbone_identity.KEY] = backbone_identity.backbone_fingerprint(backbone)
    folder.mkdir()
    (folder / CONFIG).write_text(json.dumps(record, indent=2) + "\n", "utf-8")
    write_tensors(tensors, folder / TENSORS)


def save_codec(codec: Codec, folder: Path, dtype: torch.dtype = torch.float32) -> None:
    tensors = {
        name: tensor.to(dtype) if tensor.is_floating_point() else tensor
        for name, tensor in codec.released_state().items()
    }
    write_checkpoint(
        codec.method,
        codec.config,
        tensors,
        folder,
        codec.backbone.folder,
        trained_for=codec.trained_for(),
    )


def read_record(place: Path) -> dict[str, Any]:
    """Of a checkpoint's folder, or of a Trainer's .ckpt file."""
    path = place if place.is_file() else place / CONFIG
    if not path.is_file():
        raise ZooError(f"{place} has no {CONFIG}. For a training run, use `zoo export` first.")
    try:
        record = unpickled(path)[RECORD_KEY] if path == place else json.loads(read_text(path))
        if record["version"] != CHECKPOINT_VERSION:
            raise ZooError(
                f"{path} has version {record['version']}, not {CHECKPOINT_VERSION}. Upgrade zoo."
            )
        METHODS.named(record["method"], f"The method in {path}")
        return dict(record, config=dict(record["config"]))
    except (ValueError, LookupError, TypeError) as error:
        raise ZooError(f"{path} is not a zoo checkpoint ({error!r}).") from error


def check_fingerprint(fingerprint: bytes, record: Mapping[str, Any], folder: Path) -> None:
    if record.get("sha256", fingerprint.hex()) != fingerprint.hex():
        raise ZooError(
            f"{folder / TENSORS} has been altered or damaged. Get a new copy; or, if you changed "
            f"it yourself, remove sha256 from {CONFIG}."
        )


def _merged(settings: Any, changes: Any) -> Any:
    if not (isinstance(settings, dict) and isinstance(changes, dict)):
        return changes
    return settings | {key: _merged(settings.get(key), part) for key, part in changes.items()}


def read_checkpoint(
    folder: Path, backbone: str | None = None, changes: dict[str, Any] | None = None
) -> Codec:
    """`changes` to its config are for experiments: its files may not decode without them."""
    record = read_record(folder)
    settings = _merged(record["config"], changes or {}) | (
        {"backbone": backbone} if backbone else {}
    )
    with torch.random.fork_rng([]):  # loading must not move the caller's random numbers
        codec = build_codec(record["method"], settings, str(folder / CONFIG))
    load_tensors(codec, folder if folder.is_file() else folder / TENSORS)
    check_fingerprint(codec.eval().fingerprint, record, folder)  # taken now, before any cast
    backbone_identity.check_backbone(record, codec.backbone)
    return codec
