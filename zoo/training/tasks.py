"""What a recipe can train: a method, or a part of the nano backbone."""

from typing import Any

from zoo.components.trainable import Trainable
from zoo.config import parse_config
from zoo.errors import ZooError
from zoo.methods import METHODS
from zoo.registry.checkpoint import build_codec
from zoo.training.autoencoder import AutoencoderTraining
from zoo.training.denoiser import DenoiserTraining
from zoo.training.recipe import Stage

_TASKS: dict[str, Any] = {
    "autoencoder": AutoencoderTraining,
    "denoiser": DenoiserTraining,
    **METHODS,
}


def _source(stage: Stage) -> str:
    return f"Stage {stage.name!r}, under `model`"


def task_config(stage: Stage) -> Any:
    if stage.task not in _TASKS:
        raise ZooError(f"There is no task {stage.task!r}. Use one of: {', '.join(_TASKS)}.")
    return parse_config(_TASKS[stage.task].Config, stage.model, _source(stage))


def build_task(stage: Stage) -> Trainable:
    if stage.task in METHODS:
        return build_codec(stage.task, stage.model, _source(stage))
    config = task_config(stage)
    try:
        task: Trainable = _TASKS[stage.task](config)
    except (TypeError, ValueError) as error:  # arguments that go straight to a network
        raise ZooError(f"{_source(stage)}: {error}") from error
    return task
