import json
import shutil
import subprocess
import sys
from dataclasses import replace

import pytest
import torch
from diffusers import AutoencoderTiny
from lightning import LightningModule
from safetensors.torch import load_file, save_file

import zoo
from tests.support.pictures import photo
from zoo import ZooError
from zoo.bitstream.container import unpack
from zoo.registry import catalog


@pytest.fixture
def folder(tiny_checkpoint, tmp_path):
    return shutil.copytree(tiny_checkpoint, tmp_path / "copy")


def edit_config(folder, change):
    record = json.loads((folder / "config.json").read_text())
    change(record)
    (folder / "config.json").write_text(json.dumps(record))


@pytest.mark.parametrize("entry", catalog.matching(bundled=True), ids=lambda entry: entry.name)
def test_every_named_checkpoint_loads_as_listed(entry):
    codec = zoo.load(entry.name)
    assert isinstance(codec, LightningModule)
    assert not codec.training
    assert (codec.method, codec.config.backbone) == (entry.method, entry.backbone)
    scale = "nano" if entry.backbone == "none" else entry.backbone
    assert entry.name.startswith(f"{entry.method}-{scale}")


def test_listing_gives_full_names():
    assert "resulic-nano-0.02bpp" in zoo.list_models()
    assert zoo.list_models("resulic-0.02*", bundled=True) == ["resulic-nano2"]
    assert zoo.list_models("*-nano-*", bundled=False) == []


def test_listing_imports_no_torch():
    code = "import sys, zoo.cli; zoo.cli.main(['list']); sys.exit('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


def test_a_misspelt_name_gets_a_suggestion():
    with pytest.raises(ZooError, match=r"Did you mean 'resulic-0\.02bpp'"):
        zoo.load("resulik-0.02bpp")


def test_altered_bundled_weights_are_refused(monkeypatch):
    entries = [replace(entry, sha256="00" * 32) for entry in catalog.entries()]
    monkeypatch.setattr(catalog, "entries", lambda: entries)
    with pytest.raises(ZooError, match="altered"):
        zoo.load("resulic-0.02bpp")


@pytest.mark.parametrize("options", [{"dtype": "int8"}, {"device": "abacus"}])
def test_bad_options_are_named(tiny_checkpoint, options):
    with pytest.raises(ZooError, match=next(iter(options))):
        zoo.load(tiny_checkpoint, **options)


def test_a_checkpoint_holds_no_backbone_and_takes_one_from_elsewhere(folder, sd_folder):
    assert not any(name.startswith("backbone") for name in load_file(folder / "model.safetensors"))
    edit_config(folder, lambda record: record["config"].update(backbone="/moved/away"))
    with pytest.raises(ZooError, match="/moved/away"):
        zoo.load(folder)
    assert zoo.load(folder, backbone=sd_folder).backbone.latent_channels == 4


def test_a_cast_codec_reads_the_same_symbols(tiny_checkpoint):
    codec = zoo.load(tiny_checkpoint)
    file = unpack(codec.compress(photo()))
    symbols = codec.receive(file).maps["y_hat"]
    assert torch.equal(codec.to(torch.bfloat16).receive(file).maps["y_hat"], symbols)


def test_a_codec_with_new_weights_refuses_its_old_files(tiny_checkpoint):
    codec = zoo.load(tiny_checkpoint)
    data = codec.compress(photo(16, 16))
    codec.load_state_dict({"compressor.encoder.0.refine.bias": torch.ones(16)}, strict=False)
    with pytest.raises(ZooError):
        codec.decompress(data)


def test_a_changed_weight_is_noticed(folder):
    (folder / "model.safetensors").write_bytes(
        (folder / "model.safetensors").read_bytes()[:-1] + b"!"
    )
    with pytest.raises(ZooError, match="altered or damaged"):
        zoo.load(folder)


def test_missing_extra_and_misshapen_tensors_are_named(folder):
    tensors = load_file(folder / "model.safetensors")
    tensors["stray"] = tensors.pop("control.to_base.0.bias").clone()
    tensors["control.to_base.1.bias"] = torch.zeros(3)
    save_file(tensors, folder / "model.safetensors")
    with pytest.raises(ZooError, match=r"missing.*to_base\.0.*stray.*misshapen.*to_base\.1"):
        zoo.load(folder)


@pytest.mark.parametrize("name", ["config.json", "model.safetensors"])
def test_a_cut_file_is_named(folder, name):
    (folder / name).write_bytes((folder / name).read_bytes()[:100])
    with pytest.raises(ZooError, match=name):
        zoo.load(folder)


@pytest.mark.parametrize(("key", "value"), [("method", "os.system"), ("version", 2)])
def test_an_unknown_method_or_version_is_refused(folder, key, value):
    edit_config(folder, lambda record: record.update({key: value}))
    with pytest.raises(ZooError, match=key):
        zoo.load(folder)


@pytest.mark.parametrize("text", ["${oc.env:HOME}", "\\${oc.env:HOME}"])
def test_text_in_a_config_stays_text(folder, text):
    edit_config(folder, lambda record: record["config"]["sampling"].update(prompt_suffix=text))
    assert zoo.load(folder).config.sampling.prompt_suffix == text


def test_a_fast_decoder_changes_the_picture_and_not_the_file(tiny_checkpoint, tmp_path):
    sizes = {f"{half}_block_out_channels": [4] * 4 for half in ("encoder", "decoder")}
    AutoencoderTiny(**sizes).save_pretrained(tmp_path)
    plain, fast = zoo.load(tiny_checkpoint), zoo.load(tiny_checkpoint, fast_decoder=tmp_path)
    data = plain.compress(photo(40, 30))
    assert fast.compress(photo(40, 30)) == data
    assert fast.decompress(data).size == (40, 30)
    assert fast.decompress(data) != plain.decompress(data)
    with pytest.raises(ZooError, match="other latents"):
        zoo.load("resulic-0.02bpp", fast_decoder=tmp_path)
