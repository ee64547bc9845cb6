"""What a recipe can train: a method, or a part of the nano backbone."""

from typing import Any

from zoo.codec.codec import Codec
from zoo.components.backbone import Backbone
from zoo.config import parse_config
from zoo.errors import ZooError
from zoo.io.hub import HUB
from zoo.learning.trainable import Trainable
from zoo.registry import catalog
from zoo.registry.downloads import fetch_for
from zoo.registry.loading import locate
from zoo.registry.methods import METHODS
from zoo.training.backbone.autoencoder import AutoencoderTraining
from zoo.training.backbone.denoiser import DenoiserTraining
from zoo.training.backbone.restorer import RestorerTraining
from zoo.training.recipe import Stage

_BACKBONE_TASKS: dict[str, Any] = {
    "autoencoder": AutoencoderTraining,
    "denoiser": DenoiserTraining,
    "restorer": RestorerTraining,
}


def _source(stage: Stage) -> str:
    return f"Stage {stage.name!r}, under `model`"


def _task(stage: Stage) -> Any:
    if stage.task not in _BACKBONE_TASKS and stage.task not in METHODS:
        known = ", ".join([*_BACKBONE_TASKS, *METHODS])
        raise ZooError(
            f"There is no task {stage.task!r}. Use one of: {known}; or install the package that "
            "has it."
        )
    return _BACKBONE_TASKS.get(stage.task) or METHODS.configured(stage.task, stage.model)


def task_config(stage: Stage) -> Any:
    return parse_config(_task(stage).Config, stage.model, _source(stage))


def fetch_needs(stage: Stage) -> list[str]:
    """Download all that the stage will ask for, and return the names."""
    for name in (*stage.borrow, *stage.init):
        if name.startswith(HUB) or catalog.find(name):
            locate(name)
    return fetch_for(task_config(stage), training=True)


def is_codec(stage: Stage) -> bool:
    return issubclass(_task(stage), Codec)


def build_task(stage: Stage, backbone: Backbone | None = None) -> Trainable:
    config = task_config(stage)
    parts = [backbone or Backbone.load(config.backbone)] if is_codec(stage) else []
    try:
        task: Trainable = _task(stage)(config, *parts)
    except (TypeError, ValueError) as error:  # arguments that go straight to a network
        raise ZooError(f"{_source(stage)}: {error}") from error
    return task
