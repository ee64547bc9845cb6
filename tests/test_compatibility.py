"""Programs and recipes written against each release. test_bundled.py has its .zic files."""

from importlib.metadata import version

import pytest
import yaml

from tests.support.released import RELEASED, offered, spelled_out
from zoo.training.recipe import read_recipe


def leaves(settings, prefix=""):
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", list(value) if isinstance(value, tuple) else value


@pytest.mark.skipif("dev" in version("zoo"), reason="a version is recorded at its release")
def test_this_version_is_recorded_whole():
    assert offered() <= set((RELEASED / version("zoo") / "offered.txt").read_text().splitlines())


@pytest.mark.parametrize("release", sorted(RELEASED.iterdir()), ids=lambda path: path.name)
def test_no_argument_flag_name_or_weight_has_gone(release):
    assert set((release / "offered.txt").read_text().splitlines()) <= offered()


@pytest.mark.parametrize(
    "path", sorted(RELEASED.glob("*/*.yaml")), ids=lambda path: f"{path.parent.name}-{path.stem}"
)
def test_a_stored_recipe_keeps_every_setting(path):
    [stage] = read_recipe(path)
    stored = dict(leaves(yaml.safe_load(path.read_text())))
    assert stored.items() <= dict(leaves(spelled_out(stage))).items()
