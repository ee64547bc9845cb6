"""A run on disk: `stages.json`, and a folder per stage.

A stage's folder has its settings and logs, `progress.ckpt` while it trains, and
`trained.safetensors` once it has finished.
"""

import json
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path

from omegaconf import OmegaConf

from zoo.config import literal, parse_config
from zoo.errors import ZooError
from zoo.io.files import atomic, read_text
from zoo.training.distribution import TrainerConfig
from zoo.training.recipe import Stage

ORDER, SETTINGS = "stages.json", "settings.yaml"
PROGRESS, TRAINED = "progress.ckpt", "trained.safetensors"


def _recorded(folder: Path) -> Stage:
    path = folder / SETTINGS
    return parse_config(Stage, OmegaConf.create(read_text(path)), str(path))


def _essentials(stage: Stage) -> Stage:
    """Without the settings that may change when a run moves to another machine."""
    data = replace(stage.data, root="", workers=0, keep_in_memory=False)
    stage = replace(stage, init=stage.init or [], borrow=stage.borrow or [], only=stage.only or [])
    return replace(stage, output="", data=data, trainer=TrainerConfig())


def record(stages: Sequence[Stage], afresh: bool = False) -> None:
    """Write down the settings, unless they contradict training that has been done."""
    fresh = []
    for stage in stages:
        if afresh or not any((stage.folder / name).exists() for name in (PROGRESS, TRAINED)):
            fresh.append(stage)
        elif _essentials(_recorded(stage.folder)) != _essentials(stage):
            raise ZooError(
                f"{stage.folder} holds a run with other settings (see {SETTINGS} there). "
                "Repeat those to resume it, or set output to a new folder."
            )
    for stage in fresh:
        with atomic(stage.folder / SETTINGS, overwrite=True) as partial:
            OmegaConf.save(literal(asdict(stage)), partial)
    with atomic(Path(stages[-1].output) / ORDER, overwrite=True) as partial:
        partial.write_text(json.dumps([stage.name for stage in stages]))


def finished_stage(folder: Path) -> tuple[Stage, Path]:
    """The settings and weights of a run's last stage, or of the stage whose folder this is."""
    if (folder / ORDER).is_file():
        folder = folder / json.loads(read_text(folder / ORDER))[-1]
    if not (folder / SETTINGS).is_file():
        raise ZooError(f"{folder} is not a training run. Give the `output` folder of a recipe.")
    if not (folder / TRAINED).is_file():
        raise ZooError(f"{folder} has not finished. Repeat the `zoo train` command to resume it.")
    return _recorded(folder), folder / TRAINED
