"""Synthetic releases with exactly the manifests' keys. Their tensors are views of one number."""

import json
import os
import re
import shutil
from argparse import Namespace

import pytest
import torch
from safetensors import safe_open

from tests.support import golden
from zoo import ZooError
from zoo.cli import main
from zoo.components.backbone.sd21 import untrained_sd21
from zoo.io.pickles import read_release
from zoo.registry import checkpoint
from zoo.registry.importers import import_release

MANIFESTS = {"perco": "perco_sd", "vqgan": "vqgan_f16_1024"}
SETTINGS = {"resulic": ["sampling.endpoint=405"]}


def synthetic(kind, rate="0.0313"):
    shapes = golden.manifest(MANIFESTS.get(kind, kind))
    return {
        key.removeprefix(f"{rate}/"): torch.ones(()).expand(shape)
        for key, shape in shapes.items()
        if kind != "perco" or key.startswith((rate, "unet"))
    }


def save(kind, tensors, path):
    if kind != "perco":
        torch.save({"model_state_dict" if kind == "maskgit" else "state_dict": tensors}, path)
        return path
    for part in ("unet", "hyper_enc"):
        (path / part).mkdir(parents=True)
        own = {key.partition("/")[2]: t for key, t in tensors.items() if key.startswith(part)}
        checkpoint.write_tensors(own, path / part / "diffusion_pytorch_model.safetensors")
    return path


@pytest.fixture
def run(tmp_path):
    def run(kind, tensors):
        source = save(kind, tensors, tmp_path / "release")
        return import_release(kind, source, tmp_path / "out", SETTINGS.get(kind, []))[1]

    yield run
    shutil.rmtree(tmp_path)  # hundreds of megabytes


@pytest.mark.filterwarnings("ignore:.*meta parameter")
@pytest.mark.parametrize(
    ("kind", "rate", "parameters"),
    [
        ("diffeic", "", {"compressor": 51_493_188, "control": 24_410_240}),
        ("resulic", "", {"control": 54_807_680}),
        ("perco", "0.1250", {"compressor": 4_100_960}),
        ("perco", "0.0313", {"compressor": 4_985_696}),
        ("perco", "0.0019", {"compressor": 5_888_864}),
    ],
)
def test_a_release_becomes_a_checkpoint_that_opens(
    run, tmp_path, monkeypatch, kind, rate, parameters
):
    tensors = synthetic(kind, rate)
    imported, unused = map(int, re.findall(r"\d+", run(kind, tensors)))
    assert imported + unused == len(tensors)
    monkeypatch.setattr(checkpoint.Backbone, "load", untrained_sd21)
    record = checkpoint.read_record(tmp_path / "out")
    with torch.device("meta"):
        codec = checkpoint.build_codec(record["method"], record["config"], "test")
    checkpoint.load_tensors(codec, tmp_path / "out" / "model.safetensors")
    assert (codec.method, len(codec.released_state())) == (kind, imported)
    assert codec.backbone.schedule.predicts_velocity == (kind == "perco")
    for part, count in parameters.items():
        assert sum(tensor.numel() for tensor in getattr(codec, part).parameters()) == count


@pytest.mark.parametrize(
    ("kind", "lost", "bent"),
    [
        (
            "diffeic",
            "preprocess_model.encoder.g_a4.norm_1.mlp_beta.bias",
            "preprocess_model.f_c.0.bias",
        ),
        (
            "resulic",
            "control_model.enc_zero_convs_in.3.0.weight",
            "preprocess_model.entropy_bottleneck._matrix2",
        ),
        ("perco", "unet/conv_in_extended.bias", "hyper_enc/backbone.13.weight"),
        ("maskgit", "transformer.layers.23.1.fn.net.3.bias", "tok_emb.weight"),
        ("vqgan", "quant_conv.bias", "encoder.conv_in.weight"),
    ],
)
def test_missing_extra_and_misshapen_keys_are_named_as_the_authors_spell_them(
    run, tmp_path, kind, lost, bent
):
    tensors = synthetic(kind)
    tensors |= {f"{lost}_too": tensors.pop(lost), bent: torch.ones(7)}
    with pytest.raises(ZooError) as refusal:
        run(kind, tensors)
    for report in (f"1 missing ({lost})", f"1 unexpected ({lost}_too)", f"{bent} is [7], not"):
        assert report in str(refusal.value)
    assert not (tmp_path / "out").exists()


def test_a_whole_lightning_checkpoint_in_compressais_new_spelling_imports(run, tmp_path):
    tensors = {key.replace("_matrix", "matrices."): t for key, t in synthetic("resulic").items()}
    frozen = [
        "model.diffusion_model.out.0.bias",
        "first_stage_model.x",
        "betas",
        "sqrt_alphas_cumprod",
    ]
    tensors |= dict.fromkeys(
        [*frozen, "preprocess_model.entropy_bottleneck._offset"], torch.ones(9)
    )
    run("resulic", tensors)
    sampling = json.loads((tmp_path / "out/config.json").read_text())["config"]["sampling"]
    assert (sampling["endpoint"], sampling["guidance"]) == (405, 2.5)


def test_part_of_a_fine_tuned_unet_is_not_enough(run):
    with pytest.raises(ZooError, match=r"683 missing \(unet/"):
        run("perco", synthetic("perco") | {"unet/conv_out.bias": torch.ones(4)})


@pytest.mark.parametrize(("kind", "prefix"), [("maskgit", "transformer."), ("vqgan", "tokenizer.")])
def test_token_models_become_parts_of_mridc(run, tmp_path, monkeypatch, kind, prefix):
    run(kind, synthetic(kind))
    monkeypatch.setattr(checkpoint.Backbone, "load", untrained_sd21)
    with torch.device("meta"):
        codec = checkpoint.build_codec("mridc", {"transformer": {"window": 16}}, "test")
    with safe_open(tmp_path / "out/model.safetensors", "pt") as file:
        assert set(file.keys()) == {
            name for name in codec.trained_state() if name.startswith(prefix)
        }


class Trap:
    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return os.mkdir, (self.path,)


def test_code_in_a_pickle_does_not_run_and_clutter_does_not_matter(tmp_path):
    weights = {"state_dict": {"w": torch.ones(2)}}
    clutter = {"hyper_parameters": Namespace(lr=1), "callbacks": {ZooError: {"best": 1}}}
    torch.save(weights | clutter, tmp_path / "cluttered.ckpt")
    assert read_release(tmp_path / "cluttered.ckpt", "state_dict")["w"].tolist() == [1, 1]
    for zipped in (True, False):
        trapped = weights | {"x": Trap(tmp_path / "ran")}
        torch.save(trapped, tmp_path / "trap.ckpt", _use_new_zipfile_serialization=zipped)
        with pytest.raises(ZooError, match="safely"):
            read_release(tmp_path / "trap.ckpt", "state_dict")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("kind", "content", "cause"),
    [
        ("diffeic", b"<html>", "safely"),
        ("diffeic", b"", "safely"),
        ("resulic", b"", "endpoint=300"),
    ],
)
def test_the_command_says_what_is_wrong(tmp_path, capsys, kind, content, cause):
    (tmp_path / "x.ckpt").write_bytes(content)
    assert main(["import", kind, str(tmp_path / "x.ckpt"), str(tmp_path / "out")]) == 1
    assert cause in capsys.readouterr().err
