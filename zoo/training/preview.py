"""A recipe's settings and sizes, worked out without weights or photos."""

import tempfile
from dataclasses import asdict, replace
from pathlib import Path

import torch
import yaml

from zoo.components.backbone import Backbone
from zoo.components.backbone.sd21 import PREDICTION_TYPES, untrained_sd21
from zoo.learning.trainable import Trainable
from zoo.training.recipe import Stage
from zoo.training.tasks import build_task, is_codec, task_config


def backbone_shapes(name: str) -> Backbone:
    """On the meta device. Stable Diffusion 2.1 is not fetched."""
    if name not in PREDICTION_TYPES:
        return Backbone.load(name).to("meta")
    with torch.device("meta"):
        return untrained_sd21(name)


def build_empty(stage: Stage) -> Trainable:
    """A method is built on the meta device. The nano backbone's parts are small enough to build."""
    config = task_config(stage)
    if is_codec(stage):
        backbone = backbone_shapes(config.backbone)
        with torch.device("meta"):
            return build_task(stage, backbone)
    with tempfile.TemporaryDirectory() as scratch:
        moved = {"tokenizer": str(Path(scratch, "tokenizer"))} if stage.task == "denoiser" else {}
        return build_task(replace(stage, model=stage.model | moved))


def describe(stage: Stage) -> str:
    """One YAML document."""
    counts: dict[str, dict[str, int]] = {}
    for name, tensor in build_empty(stage).named_parameters():
        part = counts.setdefault(name.partition(".")[0], {"trained": 0, "frozen": 0})
        part["trained" if tensor.requires_grad else "frozen"] += tensor.numel()
    record = asdict(stage) | {"model": asdict(task_config(stage)), "parameters": counts}
    return yaml.safe_dump(record, explicit_start=True, sort_keys=False, allow_unicode=True)
