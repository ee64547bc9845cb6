"""Reads a YAML recipe into one complete, checked set of settings per stage."""

import re
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from omegaconf import MISSING, DictConfig, ListConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from zoo.components.optimization import OptimizerConfig
from zoo.config import parse_config, parse_overrides
from zoo.errors import ZooError
from zoo.files import read_text
from zoo.resources import shipped
from zoo.training.crops import Augmentation


@dataclass
class DataConfig:
    root: str = MISSING
    crop: int = 256
    batch_size: int = 8
    validation_images: int = 48
    augmentation: Augmentation = field(default_factory=Augmentation)
    workers: int = 0
    keep_in_memory: bool = False
    cached_views: int = 0  # augment and encode each photo this many times, and crop from those


@dataclass
class TrainerConfig:
    accelerator: str = "auto"
    devices: int = 1
    precision: str = "32-true"
    gradient_clip: float = 0.0
    checkpoint_every: int = 500  # steps between validations and saves


@dataclass
class Stage:
    name: str = MISSING
    task: str = MISSING  # a method, or a part of the nano backbone
    steps: int = MISSING
    output: str = MISSING
    seed: int = 0
    init: Any = None  # one name or a list: what the first stage starts from
    model: dict[str, Any] = field(default_factory=dict)  # checked against the task's Config
    data: DataConfig = field(default_factory=DataConfig)
    optimizer: OptimizerConfig = field(default_factory=OptimizerConfig)
    trainer: TrainerConfig = field(default_factory=TrainerConfig)

    @property
    def folder(self) -> Path:
        return Path(self.output) / self.name

    @property
    def own_seed(self) -> int:
        """Differs between stages, so that each sees other crops."""
        return zlib.crc32(f"{self.seed} {self.name}".encode())


def find_recipe(name: str | Path) -> Path:
    """Accept a file, or the name of a shipped recipe such as `resulic/nano-0.02bpp`."""
    recipes = shipped("recipes")
    for path in (Path(name), recipes / name, recipes / f"{name}.yaml"):
        if path.is_file():
            return path
    names = sorted(p.relative_to(recipes).as_posix()[:-5] for p in recipes.glob("*/*.yaml"))
    raise ZooError(f"There is no recipe {str(name)!r}. Give a file or one of: {', '.join(names)}.")


def _read(path: Path, children: tuple[Path, ...] = ()) -> DictConfig:
    if path.resolve() in children:
        raise ZooError(f"{path} inherits from itself. Remove its `base`.")
    recipe = OmegaConf.create(read_text(path))
    if not isinstance(recipe, DictConfig):
        raise ZooError(f"{path} is not a recipe: expected `key: value` lines.")
    bases, merged = recipe.pop("base", None) or (), OmegaConf.create({})
    for base in map(str, bases if isinstance(bases, ListConfig | tuple) else [bases]):
        found = path.parent / base if (path.parent / base).is_file() else find_recipe(base)
        merged.merge_with(_read(found, (*children, path.resolve())))
    merged.merge_with(recipe)
    return merged


def read_recipe(name: str | Path, overrides: Sequence[str] = ()) -> list[Stage]:
    """Later settings win: the base, the recipe, the stage, then `key=value` overrides."""
    path = find_recipe(name)
    try:
        recipe, given = _read(path), parse_overrides(overrides)
        stages = recipe.pop("stages", None) or {"main": {}}
        given_stages = given.pop("stages", {})
        if unknown := set(given_stages) - set(stages):
            raise ZooError(f"{path} has no stage {unknown.pop()!r}, only: {', '.join(stages)}.")
        merged = [
            OmegaConf.merge(recipe, {"name": key}, own or {}, given, given_stages.get(key, {}))
            for key, own in stages.items()
        ]
    except (OmegaConfBaseException, YAMLError) as error:
        raise ZooError(f"{path} could not be read as a recipe: {error}") from error
    return [_checked(parse_config(Stage, stage, str(path))) for stage in merged]


def _checked(stage: Stage) -> Stage:
    if not re.fullmatch(r"[\w-]+", stage.name):
        raise ZooError(f"Stage names are folder names: use letters and digits, not {stage.name!r}.")
    stage.init = [stage.init] if isinstance(stage.init, str) else stage.init or []
    if not (isinstance(stage.init, list) and all(isinstance(name, str) for name in stage.init)):
        raise ZooError(f"init is {stage.init!r}. Give a name or folder, or a list of them.")
    counts = {
        "steps": stage.steps,
        "data.crop": stage.data.crop,
        "data.batch_size": stage.data.batch_size,
        "trainer.checkpoint_every": stage.trainer.checkpoint_every,
    }
    for key, value in counts.items():
        if value < 1:
            raise ZooError(f"Stage {stage.name!r}: {key} is {value}, but must be 1 or more.")
    if stage.data.cached_views and stage.data.workers:
        raise ZooError("data.cached_views encodes in the main process. Set data.workers to 0.")
    return stage
