import copy
import re
import warnings
from functools import cache
from pathlib import Path

import pytest
import yaml

from tests.support.experiments import PAPERS, commands
from zoo import ZooError
from zoo.cli import main
from zoo.components.backbone.sd21 import untrained_sd21
from zoo.errors import ZooWarning
from zoo.io.resources import WEIGHTS, shipped
from zoo.training import preview
from zoo.training.preview import build_empty
from zoo.training.recipe import read_recipe
from zoo.training.tasks import task_config

PAGE = (shipped("recipes").parent / "docs" / "recipes.md").read_text()
sd21_shapes = cache(untrained_sd21)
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


@pytest.fixture(autouse=True)
def quick_shapes(monkeypatch):
    monkeypatch.setattr(preview, "untrained_sd21", lambda name: copy.deepcopy(sd21_shapes(name)))


NAMES = sorted(
    f"{path.parent.name}/{path.stem}"
    for path in shipped("recipes").glob("*/*.yaml")
    if path.parent.name != "bases"
)


@pytest.mark.parametrize("name", NAMES)
def test_every_shipped_recipe_builds_and_has_something_to_train(name, photo_folder):
    needed = [f"model.autoencoder={WEIGHTS}/nano/vae"] * name.endswith("denoiser")
    needed += ["model.backbone=nano"] * name.endswith("restorer")
    for stage in read_recipe(name, [f"data.root={photo_folder}", *needed]):
        trained = [tensor for tensor in build_empty(stage).parameters() if tensor.requires_grad]
        assert max(trained, key=lambda tensor: tensor.numel()).is_meta != (
            stage.task in ("denoiser", "autoencoder")
        )
    assert Path(stage.output).name == name.removeprefix("backbone/").replace("/", "-")


ABLATIONS = [w[2:] for p in PAPERS for w in commands(p) if w[1] == "train" and "--dry-run" not in w]


@pytest.mark.parametrize("words", ABLATIONS, ids=" ".join)
def test_every_documented_ablation_changes_its_recipe_and_builds(words):
    plain, changed = (read_recipe(words[0], more)[-1] for more in (words[1:2], words[1:]))
    assert task_config(changed) != task_config(plain)
    assert any(tensor.requires_grad for tensor in build_empty(changed).parameters())


def test_the_docs_list_every_recipe():
    assert sorted(set(re.findall(r"^\| `([\w-]+/[\w.-]+)`", PAGE, re.MULTILINE))) == NAMES


def test_a_dry_run_needs_no_weights_or_photos_and_writes_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["train", "resulic/sd21-0.01bpp", "--dry-run", "stages.latent=false"]) == 0
    (stage,) = yaml.safe_load_all(capsys.readouterr().out)
    assert (stage["name"], stage["model"]["sampling"]["endpoint"]) == ("pixels", 405)
    assert stage["parameters"]["control"] == {"trained": 54_807_680, "frozen": 0}
    assert stage["parameters"]["backbone"] == {"trained": 0, "frozen": 1_289_952_427}
    assert not list(tmp_path.iterdir())


def test_later_settings_win(recipe):
    first, second = read_recipe(recipe, ["steps=2", "stages.second.steps=3"])
    assert (first.steps, first.data.crop, first.optimizer.lr) == (2, 64, 1e-4)
    assert (second.steps, second.data.crop, second.task) == (3, 128, "resulic")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_recipe_saved_on_windows_reads_the_same(recipe, encoding):
    recipe.write_text(RECIPE.replace("1e-4", "0.0001"))
    clean = read_recipe(recipe)
    recipe.write_bytes(RECIPE.replace("\n", "\r\n").encode(encoding))
    assert read_recipe(recipe) == clean


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ("data.crops=1", r"data.crops is not a setting. Did you mean data.crop\?"),
        ("optimiser.lr=1", "Did you mean optimizer"),
        ("model.vq.gird=8", "Did you mean vq.grid"),
        ("steps=many", "steps"),
        ("steps=0", "from 1 up"),
        ("steps", "key=value"),
        ("stages.third.steps=1", "no stage 'third'"),
        ("task=jpeg", "no task 'jpeg'"),
        ("model.loss.rat=1", "Did you mean loss.rate"),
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


def test_a_setting_that_an_inherited_stage_overrules_is_reported(tmp_path):
    child = tmp_path / "child.yaml"
    child.write_text("base: resulic/nano-0.02bpp\ndata: {batch_size: 2, root: a}")
    with pytest.warns(ZooWarning, match=r"sets data\.batch_size.*stages\.sketch\.data\.batch_size"):
        read_recipe(child)
    child.write_text(
        child.read_text() + "\nstages: {sketch: false, pixels: {data: {batch_size: 2}}}"
    )
    with warnings.catch_warnings(action="error"):
        assert [stage.data.batch_size for stage in read_recipe(child)] == [2]


def test_a_base_answers_to_its_name_with_or_without_its_folder(tmp_path):
    def read(base):
        (tmp_path / "own.yaml").write_text(f"base: {base}\ntask: resulic\nsteps: 1\noutput: out")
        return read_recipe(tmp_path / "own.yaml", needs_data=False)

    assert read("nano-codec") == read("nano-codec.yaml") == read("bases/nano-codec")
    assert [stage.name for stage in read("nano-codec")] == ["sketch", "pixels"]
