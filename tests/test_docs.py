"""The examples in the README and the manual, as a reader would type them."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from tests.support import tiny
from tests.support.pictures import photo
from zoo.cli import main
from zoo.cli.parser import build_parser
from zoo.components.text.captioner import FunctionCaptioner
from zoo.methods import METHODS, prompting
from zoo.registry import catalog
from zoo.training.recipe import read_recipe

ROOT = Path(__file__).parents[1]
PAGES = {path.stem: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
BRIEFLY = ["steps=1", "data.crop=128", "data.batch_size=1", "data.validation_images=1"]


def blocks(page, language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", PAGES[page].read_text())


def pages_with(language):
    return [page for page in PAGES if blocks(page, language)]


def commands(block):
    """The arguments of each call of `zoo`, under a launcher or not."""
    lines = [shlex.split(line, comments=True) for line in block.replace("\\\n", "").splitlines()]
    return [words[words.index("zoo") + 1 :] for words in lines if "zoo" in words]


@pytest.fixture
def readers_folder(tmp_path, monkeypatch, photo_folder):
    monkeypatch.chdir(tmp_path)
    photo(200, 150).save("photo.jpg")
    shutil.copytree(photo_folder, "photos")
    return tmp_path


@pytest.mark.usefixtures("readers_folder", "random_perceptual_networks")
@pytest.mark.parametrize("page", pages_with("python"))
def test_python_examples_run(page, sd_folder, monkeypatch):
    """A function stands in for the captioners, which are downloads and servers."""
    monkeypatch.setattr(prompting, "open_captioner", lambda *_: FunctionCaptioner(lambda _: "hat"))
    for block in blocks(page, "python"):
        names = {"photo": "photo.jpg"}
        if "load(" not in block:
            names["codec"] = tiny.codec(page if page in METHODS else "resulic", sd_folder)
        exec(re.sub(r"optimize_prompt=\d+", "optimize_prompt=1", block), names)
        assert names["codec"].decompress(names["data"]).size == (200, 150)


def test_the_readmes_commands_run(readers_folder):
    for block in blocks("README", "sh"):
        assert all(main(words) == 0 for words in commands(block))
    assert (readers_folder / "decoded.png").exists()


@pytest.mark.usefixtures("random_perceptual_networks")
def test_the_first_training_example_runs(readers_folder):
    train, *rest = commands(blocks("training", "sh")[0])
    assert main([*train, *BRIEFLY, "trainer.precision=32-true", "trainer.accelerator=cpu"]) == 0
    assert all(main(words) == 0 for words in rest)
    assert (readers_folder / "photo.zic").exists()


def test_every_other_command_has_real_flags_recipes_and_settings():
    found = [words for page in PAGES for block in blocks(page, "sh") for words in commands(block)]
    assert len(found) > 15
    for words in found:
        arguments = build_parser().parse_args(words)
        if words[0] == "train":
            assert read_recipe(arguments.recipe, arguments.overrides)


def test_the_registry_example_is_valid(tmp_path, monkeypatch):
    (tmp_path / "registry.yaml").write_text(*blocks("registry", "yaml"))
    monkeypatch.setenv("ZOO_REGISTRY", str(tmp_path / "registry.yaml"))
    assert catalog.find("diffeic-lab-0.04bpp").folder == tmp_path / "exported/diffeic"


def anchors(path):
    headings = re.findall(r"(?m)^#+ (.*)", path.read_text())
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    for page in PAGES.values():
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            assert not anchor or anchor in anchors(target), (page.name, file, anchor)
