"""The real huggingface_hub client, against a server on loopback."""

import json
from pathlib import Path

import pytest
import yaml
from huggingface_hub import ModelCard, constants

import zoo
from tests.support import tiny
from tests.support.hub_server import files_of
from tests.support.pictures import photo
from zoo import ZooError
from zoo.cli import main
from zoo.registry.checkpoint import save_codec
from zoo.registry.publishing import model_card


@pytest.fixture
def published(hub, tiny_checkpoint):
    return hub.commit("lab/codec", files_of(tiny_checkpoint) | {"setup.py": b"raise"})


@pytest.mark.parametrize(
    ("backbone", "words"), [("none", ", and no backbone."), ("nano", ", on the backbone nano.")]
)
def test_a_card_names_the_backbone_if_there_is_one(backbone, words):
    record = {"method": "onestep", "sha256": "0", "config": {"backbone": backbone}}
    assert words in model_card("lab/mine", record, 1, "mit", "")


@pytest.mark.parametrize(("backbone", "warns"), [("nano", True), ("nano2", True), ("sd21", False)])
def test_a_card_passes_on_a_bundled_backbones_terms(backbone, warns):
    record = {"method": "resulic", "sha256": "0", "config": {"backbone": backbone}}
    assert ("research use only" in model_card("lab/mine", record, 1, "mit", "")) == warns


def test_from_photos_to_a_published_codec_and_back(
    hub, photo_folder, sd_folder, capsys, monkeypatch
):
    hub.commit("lab/sd", files_of(sd_folder) | {"unet/diffusion_pytorch_model.bin": b"a pickle"})
    recipe = {
        **{
            "task": "diffeic",
            "steps": 2,
            "output": "run",
            "model": tiny.settings("diffeic", sd_folder),
        },
        "data": {"root": str(photo_folder), "crop": 64, "batch_size": 2, "validation_images": 2},
    }
    Path("recipe.yaml").write_text(json.dumps(recipe))
    assert main(["train", "recipe.yaml"]) == main(["export", "run", "mine"]) == 0
    command = ["publish", "mine", "lab/mine", "--licence", "mit", "--notes", "<script>x</script>"]
    assert main(command) == 1
    assert "--backbone" in capsys.readouterr().err
    assert main([*command, "--backbone", "hf://lab/sd"]) == 0
    _, address, _, sha256 = capsys.readouterr().out.split()
    assert hub.private["lab/mine"]
    card = ModelCard(hub.commits[hub.heads["lab/mine"]]["README.md"].decode())
    assert (card.data.license, card.data.library_name) == ("mit", "zoo")
    assert sha256 in card.text
    assert "<script>" not in card.text

    data = zoo.load("mine").compress(photo(70, 50))
    picture = zoo.load("mine").decompress(data)
    assert zoo.load("hf://lab/mine").decompress(data) == picture
    assert not any(name.endswith(".bin") for name in hub.downloads)

    entry = {
        "method": "diffeic",
        "backbone": "hf://lab/sd",
        "bpp": 1,
        "licence": "mit",
        "origin": "a",
    }
    entry |= {"source": address, "sha256": sha256}
    Path("ours.yaml").write_text(yaml.safe_dump({"checkpoints": {"ours": entry}}))
    monkeypatch.setenv("ZOO_REGISTRY", "ours.yaml")
    assert zoo.list_models("ours") == ["ours"]
    assert zoo.decompress(data) == picture

    assert main([*command, "--backbone", "hf://lab/sd"]) == 1
    assert "--force" in capsys.readouterr().err


def test_a_download_is_cached_and_works_offline(hub, published, monkeypatch):
    zoo.load("hf://lab/codec")
    assert sorted(hub.downloads) == ["config.json", "model.safetensors"]
    zoo.load(f"hf://lab/codec@{published}")
    monkeypatch.setattr(constants, "HF_HUB_OFFLINE", True)
    zoo.load("hf://lab/codec")
    assert len(hub.downloads) == 2
    with pytest.raises(ZooError, match="not in the cache, and HF_HUB_OFFLINE"):
        zoo.load("hf://lab/other")


def test_a_pinned_revision_outlives_a_newer_one(hub, published, sd_folder, tmp_path):
    save_codec(tiny.codec("perco", sd_folder), tmp_path / "newer")
    hub.commit("lab/codec", files_of(tmp_path / "newer"))
    assert zoo.load("hf://lab/codec").method == "perco"
    assert zoo.load(f"hf://lab/codec@{published}").method == "resulic"


@pytest.mark.parametrize("name", ["config.json", "model.safetensors"])
@pytest.mark.parametrize(
    "damage",
    [lambda content: content[:-9] + b" " * 9, lambda content: content[: len(content) // 2]],
    ids=["corrupt", "interrupted"],
)
def test_a_damaged_download_is_never_used(hub, published, tiny_checkpoint, name, damage):
    hub.tamper = lambda own, content: damage(content) if own == name else content
    with pytest.raises(ZooError, match="Try again"):
        zoo.load("hf://lab/codec")
    hub.tamper = lambda _, content: content
    assert zoo.load("hf://lab/codec").fingerprint == zoo.load(tiny_checkpoint).fingerprint


def test_a_file_that_rots_in_the_cache_is_fetched_again(hub, published, tmp_path):
    fingerprint = zoo.load("hf://lab/codec").fingerprint
    cached = next(tmp_path.glob("cache/*/snapshots/*/model.safetensors"))
    cached.write_bytes(cached.read_bytes()[:-1] + b"!")
    assert zoo.load("hf://lab/codec").fingerprint == fingerprint


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ("lab/absent", "does not exist, or is private"),
        ("lab/codec@v9", "no such branch"),
        ("lab/gated", "Accept its terms"),
        ("lab/empty", "no config.json"),
        ("codec", "owner/repo"),
        ("lab/evil", "Use one of: resulic"),
    ],
)
def test_refusals_say_what_to_do(hub, published, address, cause):
    hub.commit("lab/gated", hub.commits[published])
    hub.gated.add("lab/gated")
    hub.commit("lab/empty", {"README.md": b"nothing"})
    hub.commit("lab/evil", {"config.json": b'{"version": 1, "method": "os.system", "config": {}}'})
    with pytest.raises(ZooError, match=cause):
        zoo.load(f"hf://{address}")


def test_publishing_without_write_access_says_how_to_log_in(
    hub, tiny_checkpoint, capsys, monkeypatch
):
    monkeypatch.setenv("HF_TOKEN", "read-only")
    command = ["publish", str(tiny_checkpoint), "lab/x", "--licence", "mit", "--backbone", "nano"]
    assert main(command) == 1
    assert "hf auth login" in capsys.readouterr().err
