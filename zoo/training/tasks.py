"""What a recipe can train: a method, or a part of the nano backbone."""

from typing import Any

from zoo.components.backbone import Backbone
from zoo.components.trainable import Trainable
from zoo.config import parse_config
from zoo.errors import ZooError
from zoo.io.hub import HUB
from zoo.methods import METHODS, Codec
from zoo.registry import catalog
from zoo.registry.backbones import load_backbone
from zoo.registry.downloads import fetch_for
from zoo.registry.loading import locate
from zoo.training.autoencoder import AutoencoderTraining
from zoo.training.denoiser import DenoiserTraining
from zoo.training.recipe import Stage
from zoo.training.restorer import RestorerTraining

_TASKS: dict[str, Any] = {
    "autoencoder": AutoencoderTraining,
    "denoiser": DenoiserTraining,
    "restorer": RestorerTraining,
    **METHODS,
}


def _source(stage: Stage) -> str:
    return f"Stage {stage.name!r}, under `model`"


def task_config(stage: Stage) -> Any:
    if stage.task not in _TASKS:
        raise ZooError(f"There is no task {stage.task!r}. Use one of: {', '.join(_TASKS)}.")
    return parse_config(_TASKS[stage.task].Config, stage.model, _source(stage))


def fetch_needs(stage: Stage) -> list[str]:
    """Download all that the stage will ask for, and return the names."""
    for name in stage.init:
        if name.startswith(HUB) or catalog.find(name):
            locate(name)
    return fetch_for(task_config(stage), training=True)


def is_codec(stage: Stage) -> bool:
    return issubclass(_TASKS[stage.task], Codec)


def build_task(stage: Stage, backbone: Backbone | None = None) -> Trainable:
    config = task_config(stage)
    parts = [backbone or load_backbone(config.backbone)] if is_codec(stage) else []
    try:
        task: Trainable = _TASKS[stage.task](config, *parts)
    except (TypeError, ValueError) as error:  # arguments that go straight to a network
        raise ZooError(f"{_source(stage)}: {error}") from error
    return task
