import re
import shutil

import pytest
import torch

import zoo
from tests.support import golden
from tests.support.pictures import photo
from zoo import ZooError
from zoo.cli import main
from zoo.registry import catalog
from zoo.registry.checkpoint import build_codec

ENTRY = "{method: resulic, backbone: sd21-base, bpp: 2e-2, licence: mit, origin: ours, source: %s}"


@pytest.fixture
def registry(tmp_path, monkeypatch):
    monkeypatch.setenv("ZOO_HOME", str(tmp_path))
    return tmp_path / "registry.yaml"


def test_a_users_file_names_checkpoints_and_moves_backbones(registry, tiny_checkpoint, sd_folder):
    shutil.copytree(tiny_checkpoint, registry.parent / "beside")
    text = f"backbones:\n  sd21-base: {{source: {sd_folder}}}\n"
    text += f"checkpoints:\n  ours: {ENTRY % 'beside'}\n"
    registry.write_bytes(text.replace("\n", "\r\n").encode("utf-8-sig"))
    assert "ours" in zoo.list_models(bundled=False)
    assert zoo.decompress(zoo.load("ours").compress(photo(9, 9))).size == (9, 9)
    assert (
        build_codec("diffeic", {"control": {"ratio": 1}}, "test").backbone.unet.conv_in.out_channels
        == 16
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("checkpoints: {resulic-0.02bpp: " + ENTRY % "x" + "}", "redefines resulic-0.02bpp"),
        ("backbones: {nano: {source: x}}", "redefines nano"),
        ("checkpoints: {ours: " + ENTRY % "'hf://a/b'" + "}", "@COMMIT and sha256"),
        ("checkpoints: {../ours: " + ENTRY % "authors" + "}", "letters"),
        ("checkpoints: {ours: {method: perco}}", "ours is not valid: it has no 'source'"),
        ("checkpoint: {}", "not one of"),
        ("!!python/object/apply:os.getcwd []", "not valid"),
    ],
)
def test_a_bad_registry_is_named(registry, text, cause):
    registry.write_text(text)
    with pytest.raises(ZooError, match=cause):
        zoo.list_models()


def test_a_release_says_how_to_get_it_and_then_answers_to_its_name(registry, capsys):
    name = "resulic-sd21-0.01bpp"
    with pytest.raises(ZooError, match=rf"ModelScope .*not tried.*zoo import {re.escape(name)} "):
        zoo.load(name)
    tensors = {
        key: torch.ones(()).expand(shape) for key, shape in golden.manifest("resulic").items()
    }
    torch.save({"state_dict": tensors}, registry.parent / "release.ckpt")
    assert main(["import", name, str(registry.parent / "release.ckpt"), "sampling.steps=5"]) == 0
    config = (catalog.find(name).folder / "config.json").read_text()
    assert '"endpoint": 405' in config
    assert '"steps": 5' in config
    assert catalog.find(name).fingerprint.hex() in config
    with pytest.raises(ZooError, match=r"The backbone 'sd21-base'.*another copy"):
        zoo.load(name)
    assert main(["list", name]) == 0
    assert "authors, imported" in capsys.readouterr().out
    shutil.rmtree(registry.parent)
