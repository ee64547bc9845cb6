"""What a release offered, which every later one must still offer.

`python -m tests.support.released` records the current version. It replaces no record.
"""

import hashlib
import inspect
from argparse import _SubParsersAction
from dataclasses import asdict, fields
from importlib.metadata import version
from pathlib import Path

import yaml

import zoo
from zoo.cli.parser import build_parser
from zoo.codec.codec import Codec
from zoo.io.files import atomic
from zoo.io.resources import shipped
from zoo.registry import catalog
from zoo.registry.methods import METHODS
from zoo.training.recipe import find_recipe, read_recipe
from zoo.training.tasks import task_config

RELEASED = Path(__file__).parents[1] / "released"


def _python():
    yield from (f"python zoo.{name}" for name in zoo.__all__)
    functions = filter(inspect.isfunction, (getattr(zoo, name) for name in zoo.__all__))
    parts = [getattr(zoo.components, name) for name in zoo.components.__all__]
    for function in [*functions, *parts, Codec.compress, Codec.decompress, Codec.forward]:
        for place, argument in enumerate(inspect.signature(function).parameters.values()):
            positional = f" at {place}" * (argument.kind is argument.POSITIONAL_OR_KEYWORD)
            yield f"python {function.__qualname__} {argument.name}{positional}"
    for name, method in METHODS.items():
        yield from (f"option {name} {option.name}" for option in fields(method.Options))


def _command_line():
    [commands] = [a for a in build_parser()._actions if isinstance(a, _SubParsersAction)]
    for name, parser in commands.choices.items():
        yield from (f"flag {name} {flag}" for flag in parser._option_string_actions)
        for place, argument in enumerate(parser._get_positional_actions()):
            yield f"argument {name} {argument.metavar or argument.dest} at {place}"


def _files():
    recipes, weights = shipped("recipes"), Path(zoo.__file__).parent / "weights"
    yield from (f"recipe {p.relative_to(recipes).as_posix()}" for p in recipes.rglob("*.yaml"))
    yield from (
        f"recipe {p.name}" for p in recipes.glob("bases/*") if find_recipe(p.name) == p.resolve()
    )
    for path in filter(Path.is_file, weights.rglob("*")):
        digest = hashlib.sha256(path.read_bytes()).hexdigest()
        yield f"weights {path.relative_to(weights).as_posix()} {digest}"


def offered():
    entries = catalog.matching("*", None)
    names = {f"name {name}" for entry in entries for name in (entry.name, *entry.aliases)}
    return {*_python(), *_command_line(), *_files(), *names}


def spelled_out(stage):
    """Every setting, with the defaults filled in."""
    return asdict(stage) | {"model": asdict(task_config(stage))}


def _one_recipe_per_task():
    paths = sorted(p for p in shipped("recipes").glob("*/nano*.yaml") if p.parent.name != "bases")
    stages = [read_recipe(path, ["data.root=photos"])[-1] for path in reversed(paths)]
    return {stage.task: spelled_out(stage) | {"name": "main"} for stage in stages}


if __name__ == "__main__":
    with atomic(RELEASED / version("zoo")) as folder:
        folder.mkdir()
        (folder / "offered.txt").write_text("\n".join(sorted(offered())) + "\n")
        for task, recipe in _one_recipe_per_task().items():
            text = yaml.safe_dump(recipe, default_flow_style=None, sort_keys=False, width=100)
            (folder / f"{task}.yaml").write_text(text)
