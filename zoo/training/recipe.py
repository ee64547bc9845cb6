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

from zoo.config import parse_config, parse_overrides
from zoo.errors import ZooError, check_number, warn
from zoo.io.files import expanded, read_text, user_path
from zoo.io.resources import shipped
from zoo.learning.optimization import OptimizerConfig
from zoo.training.crops import Augmentation
from zoo.training.distribution import TrainerConfig

_BASES = "bases"


@dataclass
class DataConfig:
    root: str = MISSING  # a folder, a list, a table, or a pattern of .tar or .parquet shards
    caption_key: str | None = None  # by default, any of the usual ones
    crop: int = 256
    batch_size: int = 8  # of an optimiser step, over all devices
    min_side: int | None = None  # smaller photos are skipped; by default half the crop
    validation_images: int = 48
    augmentation: Augmentation = field(default_factory=Augmentation)
    workers: int = 0
    keep_in_memory: bool = False
    cached_views: int = 0  # augment and encode each photo this many times, and crop from those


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
    borrow: Any = None  # like `init`, from other models: only the tensors that fit
    only: Any = None  # shell patterns; the parameters that match none are frozen

    @property
    def folder(self) -> Path:
        return Path(self.output) / self.name

    @property
    def own_seed(self) -> int:
        """Differs between stages, so that each sees other crops."""
        return zlib.crc32(f"{self.seed} {self.name}".encode())


def _first_file(*paths: Path) -> Path | None:
    """The shipped bases also answer to the names that they had outside their folder."""
    recipes = shipped("recipes").resolve()
    moved = [recipes / _BASES / p.name for p in paths if p.parent.resolve() == recipes]
    return next((path for path in (*paths, *moved) if path.is_file()), None)


def find_recipe(name: str | Path) -> Path:
    """Accept a file, or the name of a shipped recipe such as `resulic/nano-0.02bpp`."""
    recipes = shipped("recipes")
    if path := _first_file(user_path(name), recipes / name, recipes / f"{name}.yaml"):
        return path
    methods = (path for path in recipes.glob("*/*.yaml") if path.parent.name != _BASES)
    names = sorted(path.relative_to(recipes).as_posix()[:-5] for path in methods)
    raise ZooError(f"There is no recipe {str(name)!r}. Give a file or one of: {', '.join(names)}.")


def _read(path: Path, children: tuple[Path, ...] = ()) -> DictConfig:
    if path.resolve() in children:
        raise ZooError(f"{path} inherits from itself. Remove its `base`.")
    recipe = OmegaConf.create(read_text(path))
    if not isinstance(recipe, DictConfig):
        raise ZooError(f"{path} is not a recipe: expected `key: value` lines.")
    bases, merged = recipe.pop("base", None) or (), OmegaConf.create({})
    for base in map(str, bases if isinstance(bases, ListConfig | tuple) else [bases]):
        found = _first_file(path.parent / base) or find_recipe(base)
        merged.merge_with(_read(found, (*children, path.resolve())))
    if not path.resolve().is_relative_to(shipped("recipes").resolve()):
        _report_overruled(path, recipe, merged)
    merged.merge_with(recipe)
    return merged


def _leaves(settings: Any, prefix: str = "") -> dict[str, Any]:
    if not isinstance(settings, dict):
        return {prefix[:-1]: settings}
    return {
        k: v for key, part in settings.items() for k, v in _leaves(part, f"{prefix}{key}.").items()
    }


def _report_overruled(path: Path, recipe: DictConfig, bases: DictConfig) -> None:
    """A stage's setting wins over the recipe's, even if the stage is inherited."""
    own, inherited = (_leaves(OmegaConf.to_container(part)) for part in (recipe, bases))
    for key, value in own.items():
        places = [
            place
            for place, theirs in inherited.items()
            if re.fullmatch(rf"stages\.[^.]+\.{re.escape(key)}", place)
            and theirs != value
            and place not in own
            and own.get(place.removesuffix(f".{key}")) is not False
        ]
        if places:
            warn(
                f"{path} sets {key}, but its base's {' and '.join(places)} win over that. Set "
                f"those too, or give {key}={value} on the command line."
            )


def read_recipe(
    name: str | Path, overrides: Sequence[str] = (), needs_data: bool = True
) -> list[Stage]:
    """Later settings win: the base, the recipe, the stage, then `key=value` overrides."""
    path, start = find_recipe(name), {} if needs_data else {"data": {"root": ""}}
    try:
        recipe, given = _read(path), parse_overrides(overrides)
        stages = recipe.pop("stages", None) or {"main": {}}
        if not isinstance(stages, dict | DictConfig):
            raise ZooError(f"{path}: `stages` maps each stage's name to its settings.")
        given_stages = given.pop("stages", {})
        if unknown := set(given_stages) - set(stages):
            raise ZooError(f"{path} has no stage {unknown.pop()!r}, only: {', '.join(stages)}.")
        merged = [
            OmegaConf.merge(
                start, recipe, {"name": key}, own or {}, given, given_stages.get(key) or {}
            )
            for key, own in stages.items()
            if given_stages.get(key, own) is not False
        ]
    except (OmegaConfBaseException, YAMLError, ValueError, TypeError) as error:
        raise ZooError(f"{path} could not be read as a recipe: {error}") from error
    if not merged:
        raise ZooError(f"{path} has no stage left to run.")
    return [_checked(parse_config(Stage, stage, str(path))) for stage in merged]


def _names(key: str, given: Any) -> list[str]:
    names = [given] if isinstance(given, str) else given or []
    if not (isinstance(names, list) and all(isinstance(name, str) for name in names)):
        raise ZooError(f"{key} is {given!r}. Give one name, or a list of them.")
    return names


def _checked(stage: Stage) -> Stage:
    if not re.fullmatch(r"[\w-]+", stage.name):
        raise ZooError(f"Stage names are folder names: use letters and digits, not {stage.name!r}.")
    stage.init, stage.borrow = _names("init", stage.init), _names("borrow", stage.borrow)
    stage.only = _names("only", stage.only)
    data, trainer = stage.data, stage.trainer
    stage.output, data.root = expanded(stage.output), expanded(data.root)
    for key, (value, least) in {
        "steps": (stage.steps, 1),
        "data.crop": (data.crop, 1),
        "data.batch_size": (data.batch_size, 1),
        "data.workers": (data.workers, 0),
        "trainer.micro_batch": (trainer.micro_batch, 0),
        "trainer.checkpoint_every": (trainer.checkpoint_every, 1),
        "optimizer.lr": (stage.optimizer.lr, 0),
    }.items():
        check_number(f"Stage {stage.name!r}: {key}", value, least)
    if trainer.strategy == "fsdp" and (stage.optimizer.name == "muon" or data.cached_views):
        raise ZooError("FSDP needs optimizer.name=adamw and data.cached_views=0.")
    if stage.data.cached_views and stage.data.workers:
        raise ZooError("data.cached_views encodes in the main process. Set data.workers to 0.")
    return stage
