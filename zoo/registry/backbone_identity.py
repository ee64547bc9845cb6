"""Tells whether a backbone is the one that a checkpoint was trained on."""

import hashlib
import json
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

from safetensors import SafetensorError, safe_open

from zoo.components.backbone import Backbone
from zoo.components.backbone.sd21 import PREDICTION_TYPES
from zoo.errors import warn
from zoo.io import backbones

KEY = "backbone_sha256"
_SCHEDULE = ("prediction_type", "beta_schedule", "beta_start", "beta_end", "num_train_timesteps")


@lru_cache(maxsize=32)
def _digests(file: Path, *_changes_with_it: int) -> list[bytes]:
    with safe_open(file, "pt") as tensors:
        floats = (t for t in map(tensors.get_tensor, tensors.keys()) if t.is_floating_point())
        return [hashlib.sha256(t.half().numpy().astype("<f2").data).digest() for t in floats]


def backbone_fingerprint(folder: Path) -> str | None:
    """Of its weights and schedule. A float16 copy has the same, whatever its tensors' names."""
    try:
        schedule = json.loads((folder / "scheduler" / "scheduler_config.json").read_bytes())
        settings = [({"prediction_type": "epsilon"} | schedule).get(key) for key in _SCHEDULE]
        digest = hashlib.sha256(json.dumps(settings).encode())
        for part in ("vae", "unet", "text_encoder"):
            files = [f for f in (folder / part).glob("*.safetensors") if len(f.suffixes) == 1]
            stamps = [(f, f.stat().st_size, f.stat().st_mtime_ns) for f in files]
            digest.update(b"".join(sorted(own for stamp in stamps for own in _digests(*stamp))))
    except (OSError, ValueError, SafetensorError):
        return None
    return digest.hexdigest()


def _doubt(record: Mapping[str, Any], backbone: Backbone, folder: Path) -> str | None:
    own = record["config"].get("backbone", "")
    prediction = backbone.scheduler.config.prediction_type
    if PREDICTION_TYPES.get(own, prediction) != prediction:
        return f"is not the checkpoint's own: {own} does not predict {prediction}"
    expected = record.get(KEY)
    if expected is None:  # imported, or exported by 0.1
        original = backbones.at_hand(own)
        if original is None:
            return f"cannot be checked against the checkpoint's own, {own}, which is not at hand"
        if original.resolve() == folder:
            return None
        expected = backbone_fingerprint(original)
    is_own = backbone_fingerprint(folder) == expected
    return None if is_own else f"is not the one that the checkpoint was trained on ({own})"


def check_backbone(record: Mapping[str, Any], backbone: Backbone) -> None:
    if backbone.folder and (doubt := _doubt(record, backbone, backbone.folder)):
        warn(
            f"The backbone in {backbone.folder} {doubt}. With another backbone, files decode to "
            "wrong pictures, and nothing else will tell you."
        )
