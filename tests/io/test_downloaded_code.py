"""Nothing that a download holds or names is run."""

import json
import os
import shutil

import pytest
import torch
from transformers.integrations import hub_kernels

from zoo import ZooError
from zoo.components.backbone import Backbone
from zoo.io import pretrained, torch_cache
from zoo.io.model_loading import frozen_model, processor
from zoo.io.no_code import no_downloaded_code
from zoo.learning import perceptual

CPU = torch.device("cpu")


def test_no_model_is_set_to_fetch_kernels(sd_folder, clip_folder):
    """On CUDA, one that is does so whenever it changes between training and evaluation."""
    assert not Backbone.from_folder(sd_folder).text_encoder.use_kernels
    assert not frozen_model("CLIPModel", str(clip_folder), CPU).use_kernels


def test_a_config_cannot_name_a_kernel(clip_folder, tmp_path, monkeypatch):
    asked = []
    monkeypatch.setattr(hub_kernels, "get_kernel_hub", lambda name, **_: asked.append(name), False)
    config = shutil.copytree(clip_folder, tmp_path / "clip") / "config.json"
    named = {"attn_implementation": "kernels-community/flash-attn2"}
    config.write_text(json.dumps(json.loads(config.read_text()) | named))
    assert frozen_model("CLIPModel", str(config.parent), CPU).config._attn_implementation == "sdpa"
    with no_downloaded_code(), pytest.raises(ZooError, match="never runs"):
        hub_kernels.get_kernel("kernels-community/rwkv")
    assert not asked
    assert "USE_HUB_KERNELS" not in os.environ


def test_a_pickle_in_torchs_cache_is_not_run(tmp_path, monkeypatch):
    class Marker:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    monkeypatch.setattr(torch.hub, "_hub_dir", str(tmp_path))
    path = torch_cache.cached_path(pretrained.listed()["alexnet"].urls[0])
    path.parent.mkdir()
    torch.save(Marker(), path)
    with pytest.raises(ZooError, match="more than tensors"):
        perceptual.lpips(*torch.zeros(2, 1, 3, 32, 32))
    assert not (tmp_path / "ran").exists()


def test_a_processor_without_its_vocabulary_is_refused(clip_folder, tmp_path):
    (shutil.copytree(clip_folder, tmp_path / "clip") / "tokenizer.json").unlink()
    with pytest.raises(ZooError, match="vocabulary"):
        processor("AutoProcessor", str(tmp_path / "clip"))
