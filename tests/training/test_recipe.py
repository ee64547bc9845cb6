from dataclasses import is_dataclass

import pytest

from zoo import ZooError
from zoo.resources import shipped
from zoo.training.recipe import read_recipe
from zoo.training.tasks import task_config

RECIPE = """\
base: parent.yaml
optimizer: {lr: 1e-4}
stages:
  first: {steps: 5}
  second: {steps: 7, data: {crop: 128}}
"""


@pytest.fixture
def recipe(tmp_path):
    (tmp_path / "parent.yaml").write_text("task: resulic\noutput: out\ndata: {root: x, crop: 64}\n")
    (tmp_path / "recipe.yaml").write_text(RECIPE)
    return tmp_path / "recipe.yaml"


@pytest.mark.parametrize("path", sorted(shipped("recipes").glob("*/*.yaml")), ids=lambda p: p.stem)
def test_shipped_recipes_are_valid(path):
    stages = read_recipe(f"{path.parent.name}/{path.stem}", ["data.root=photos"])
    assert all(is_dataclass(task_config(stage)) for stage in stages)


def test_later_settings_win(recipe):
    first, second = read_recipe(recipe, ["steps=2", "stages.second.steps=3"])
    assert (first.steps, first.data.crop, first.optimizer.lr) == (2, 64, 1e-4)
    assert (second.steps, second.data.crop, second.task) == (3, 128, "resulic")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_recipe_saved_on_windows_reads_the_same(recipe, encoding):
    clean = read_recipe(recipe)
    recipe.write_bytes(RECIPE.replace("\n", "\r\n").encode(encoding))
    assert read_recipe(recipe) == clean


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ("data.crops=1", "data.crops"),
        ("steps=many", "steps"),
        ("steps=0", "1 or more"),
        ("steps", "key=value"),
        ("stages.third.steps=1", "no stage 'third'"),
        ("task=jpeg", "no task 'jpeg'"),
        ("model.loss.rat=1", "loss.rat"),
    ],
)
def test_mistakes_are_named(recipe, override, cause):
    with pytest.raises(ZooError, match=cause):
        task_config(read_recipe(recipe, [override])[0])


def test_a_missing_value_is_named():
    with pytest.raises(ZooError, match=r"Add data\.root="):
        read_recipe("resulic/nano-0.02bpp")


@pytest.mark.parametrize(
    ("text", "cause"), [("base: recipe.yaml", "itself"), ("- a", "not a recipe"), ("a: [", "read")]
)
def test_a_broken_file_is_refused(recipe, text, cause):
    recipe.write_text(text)
    with pytest.raises(ZooError, match=cause):
        read_recipe(recipe)
