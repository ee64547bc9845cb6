"""The examples in the README and the manual, as a reader would type them."""

import doctest
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import is_dataclass
from pathlib import Path

import pytest
import torch

import zoo
from tests.support import experiments, tiny
from tests.support.pictures import photo
from zoo.cli import main
from zoo.cli.parser import build_parser
from zoo.codec import prompts as prompting
from zoo.components.text.captioner import FunctionCaptioner
from zoo.registry import catalog
from zoo.registry.methods import METHODS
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
@pytest.mark.parametrize("page", [page for page in pages_with("python") if page != "extending"])
def test_python_examples_run(page, sd_folder, monkeypatch):
    """A function stands in for the captioners, which are downloads and servers."""
    monkeypatch.setattr(prompting, "open_captioner", lambda *_: FunctionCaptioner(lambda _: "hat"))
    for block in blocks(page, "python"):
        names = {"photo": "photo.jpg"}
        if "load(" not in block and "codec" in block:
            names["codec"] = tiny.codec(page if page in METHODS else "resulic", sd_folder)
        exec(re.sub(r"optimize_prompt=\d+", "optimize_prompt=1", block), names)
        image = names.get("image") or names["codec"].decompress(names["data"])
        assert image.size == (200, 150)


def test_the_readmes_commands_run(readers_folder):
    shortened = {"train": ["--dry-run"], "benchmark": ["--rates", "0.1", "--metrics", "psnr"]}
    for block in blocks("README", "sh"):
        assert all(main(words + shortened.get(words[0], [])) == 0 for words in commands(block))
    assert (readers_folder / "decoded.png").exists()
    assert "onestep-nano" in (readers_folder / "results/report.html").read_text()


@pytest.mark.usefixtures("random_perceptual_networks")
def test_the_first_training_example_runs(readers_folder):
    train, *rest = commands(blocks("training", "sh")[0])
    assert main([*train, *BRIEFLY, "data.min_side=128", "trainer.accelerator=cpu"]) == 0
    assert all(main(words) == 0 for words in rest)
    assert (readers_folder / "photo.zic").exists()


def test_the_tutorial_is_a_package_that_every_command_finds(readers_folder, monkeypatch):
    [code], source = blocks("extending", "python"), readers_folder / "package"
    assert len(code.splitlines()) < 80
    assert set(re.findall(r"(?m)^(?:from|import) (zoo\S*)", code)) == {"zoo", "zoo.components"}
    source.mkdir()
    (source / "thumb.py").write_text(code)
    (source / "pyproject.toml").write_text(*blocks("extending", "toml"))
    Path("thumb.yaml").write_text(*blocks("extending", "yaml"))
    train, *rest = commands(*blocks("extending", "sh"))
    assert main(train) == 1

    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--target", "site"]
    subprocess.run([sys.executable, "-m", "pip", "install", "-q", *offline, source], check=True)
    with monkeypatch.context() as patch:
        patch.syspath_prepend(readers_folder / "site")
        patch.setattr(METHODS, "_known", dict(METHODS._known))
        assert main([*train, *BRIEFLY, "trainer.accelerator=cpu"]) == 0
        assert all(main(words) == 0 for words in rest)
        codec = zoo.load("my-thumb")
        assert type(codec).__module__ == "thumb"
        assert codec.decompress(Path("photo.zic").read_bytes()).size == (200, 150)
        assert codec(torch.rand(2, 3, 40, 50))["x_hat"].shape == (2, 3, 40, 50)
    assert "my-thumb" in Path("results/report.html").read_text()
    with pytest.raises(zoo.ZooError, match="'thumb', which is not installed"):
        zoo.load("my-thumb")


@pytest.mark.parametrize("name", ["Codec", *zoo.components.__all__])
def test_a_public_part_has_a_docstring_whose_example_runs(name):
    part = getattr(zoo.components, name, zoo.Codec)
    # Only what a reader has: the part's own name, and torch.
    names = {
        key: getattr(zoo.components, key) for key in (name, "Reader", "Writer") if key != "Codec"
    }
    test = doctest.DocTestParser().get_doctest(part.__doc__, names | {"torch": torch}, name, "", 0)
    assert test.examples or is_dataclass(part) or name == "Guide"
    assert doctest.DocTestRunner().run(test).failed == 0


def test_every_other_command_has_real_flags_recipes_and_settings():
    found = [words for page in PAGES for block in blocks(page, "sh") for words in commands(block)]
    found += [w[1:] for p in experiments.PAPERS for w in experiments.commands(p) if w[0] == "zoo"]
    assert len(found) > 70
    for words in found:
        arguments = build_parser().parse_args(words)
        if words[0] == "train" and arguments.recipe != "thumb.yaml":  # the tutorial's own
            assert read_recipe(arguments.recipe, arguments.overrides, not arguments.dry_run)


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
