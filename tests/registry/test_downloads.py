"""`zoo download` on a login node, then work on a node without internet."""

import hashlib
import json
import re
from pathlib import Path

import pytest
import torch
from huggingface_hub import constants
from torch_fidelity.feature_extractor_inceptionv3 import URL_INCEPTION_V3
from torchvision.models import AlexNet_Weights, VGG16_Weights

import zoo
from tests.support import pretrained as models
from tests.support import tiny
from tests.support.hub_server import files_of
from tests.support.pictures import photo
from zoo import ZooError
from zoo.cli import main
from zoo.components.restoration.semantic import SemanticConfig
from zoo.evaluation.metrics import Settings
from zoo.io import backbones, pretrained
from zoo.io.model_loading import frozen_model
from zoo.registry.checkpoint import save_codec


@pytest.fixture
def registry(monkeypatch, tmp_path):
    def write(**sections):
        (tmp_path / "registry.yaml").write_text(json.dumps(sections))
        monkeypatch.setenv("ZOO_REGISTRY", str(tmp_path / "registry.yaml"))

    return write


def cached(name, capsys):
    capsys.readouterr()
    assert main(["list", name]) == 0
    return capsys.readouterr().out.split()[-1]


def test_every_default_is_listed_and_pinned():
    listed = pretrained.listed()
    sources = [*backbones.sources().values(), *(model.source for model in listed.values())]
    assert all(re.search("@[0-9a-f]{40}$", s) for s in sources if s.startswith("hf://"))
    assert pretrained.find(Settings().clip) == listed["clip"]
    assert pretrained.find(SemanticConfig().encoder) == listed["sam2.1-tiny"]
    theirs = (AlexNet_Weights.IMAGENET1K_V1.url, VGG16_Weights.DEFAULT.url, URL_INCEPTION_V3)
    for name, url in zip(("alexnet", "vgg16", "inception"), theirs, strict=True):
        assert listed[name].urls == [url]
        assert f"-{next(iter(listed[name].files.values()))[:8]}." in url


def test_a_checkpoint_brings_all_that_it_needs(
    hub, sd_folder, tmp_path, registry, capsys, monkeypatch
):
    sam = hub.commit("lab/sam", files_of(models.sam(tmp_path / "sam")) | {"model.py": b"raise"})
    sd = hub.commit("lab/sd", files_of(sd_folder))
    registry(
        backbones={"sd21-base": {"source": f"hf://lab/sd@{sd}"}},
        pretrained={"sam2.1-tiny": {"source": f"hf://lab/sam@{sam}"}},
    )
    codec = tiny.codec(
        "assr-eic", sd_folder, fidelity={"semantic": {"encoder": SemanticConfig.encoder}}
    )
    codec.config.backbone = "sd21-base"
    save_codec(codec, tmp_path / "codec")
    hub.commit("lab/codec", files_of(tmp_path / "codec"))
    assert (cached("sd21-base", capsys), cached("sam2.1-tiny", capsys)) == ("no", "no")

    assert main(["download", "lab/absent", "hf://lab/codec"]) == 1
    assert "lab/absent" in capsys.readouterr().err
    monkeypatch.setattr(constants, "HF_HUB_OFFLINE", True)
    assert (cached("sd21-base", capsys), cached("sam2.1-tiny", capsys)) == ("yes", "yes")
    frozen_model.cache_clear()
    codec = zoo.load("hf://lab/codec")
    assert codec.decompress(codec.compress(photo(64, 64))).size == (64, 64)
    frozen_model.cache_clear()
    assert "model.py" not in hub.downloads


def test_a_recipe_brings_the_weights_of_its_last_stages_losses(
    hub, registry, capsys, monkeypatch, tmp_path
):
    monkeypatch.setattr(torch.hub, "_hub_dir", str(tmp_path / "torch"))
    hub.commit("lab/nets", {"a.pth": b"alex", "v.pth": b"vgg"})
    source = f"{hub.url}/lab/nets/resolve/main"
    registry(
        pretrained={
            name: {"source": source, "files": {file: hashlib.sha256(content).hexdigest()}}
            for name, file, content in (("alexnet", "a.pth", b"alex"), ("vgg16", "v.pth", b"vgg"))
        }
    )
    hub.tamper = lambda name, content: content.upper() if name == "v.pth" else content
    assert main(["download", "resulic/nano-0.02bpp"]) == 1
    assert (cached("alexnet", capsys), cached("vgg16", capsys)) == ("yes", "no")
    hub.tamper = lambda _, content: content
    assert main(["download", "resulic/nano-0.02bpp"]) == 0
    assert cached("vgg16", capsys) == "yes"


def test_safetensors_in_a_pull_request_are_found_and_work_offline(hub, clip_folder, monkeypatch):
    files = files_of(clip_folder)
    weights = {"model.safetensors": files.pop("model.safetensors")}
    main_branch = hub.commit("lab/clip", files | {"pytorch_model.bin": b"a pickle"})
    hub.conversions["lab/clip"] = hub.commit("lab/clip", weights)
    hub.heads["lab/clip"] = main_branch
    assert main(["download", "lab/clip"]) == 0
    monkeypatch.setattr(constants, "HF_HUB_OFFLINE", True)
    assert frozen_model("CLIPModel", "lab/clip", torch.device("cpu")).config.projection_dim == 32
    assert "pytorch_model.bin" not in hub.downloads


def test_a_file_with_another_hash_than_the_registrys_is_refused(hub, registry):
    hub.commit("lab/niqe", {"niqe_modelparameters.mat": b"other"})
    registry(pretrained={"niqe": {"source": "hf://lab/niqe"}})
    with pytest.raises(ZooError, match="not the file that the registry names"):
        pretrained.find("niqe").fetch()
    Path("niqe").mkdir()  # a folder of results, say
    assert pretrained.find("niqe").source == "hf://lab/niqe"
