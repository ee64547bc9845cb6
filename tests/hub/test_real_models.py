"""The real SmolVLM, SAMs and DINOv2, through the registry. `make test-hub` runs these."""

import pytest
import torch
from huggingface_hub import constants
from PIL import Image, ImageDraw, ImageFilter
from torch.nn import functional as F

from tests.support import tiny
from tests.support.pictures import photo
from zoo.bitstream.container import unpack
from zoo.cli import main
from zoo.components.text.captioner import words
from zoo.components.text.sources import open_captioner
from zoo.errors import ZooWarning
from zoo.evaluation.metrics import METRICS, Settings
from zoo.framing.pixels import to_tensor
from zoo.io.model_loading import frozen_model, processor


@pytest.fixture(scope="session", autouse=True)
def nothing_from_outside():
    """Replaces the usual guard: fill the cache, and then work offline, as on a cluster."""
    assert main(["download", "smolvlm", "sam-base", "sam2.1-tiny", "dinov2-small"]) == 0
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(constants, "HF_HUB_OFFLINE", True)
        yield


def test_smolvlm_says_in_a_sentence_what_it_sees(codec):
    captioner = open_captioner("HuggingFaceTB/SmolVLM-256M-Instruct", torch.device("cpu"))
    caption = captioner.caption(photo(512, 600))
    assert caption.endswith(".")
    assert len(words(caption)) >= 5
    assert {"uniform", "navy", "naval", "officer", "flag", "military"} & set(words(caption))
    with pytest.warns(ZooWarning, match="whole caption"):
        data = codec.compress(photo(512, 600), captioner="smolvlm")
    assert codec.receive(unpack(data)).prompt == codec.backbone.tokenize(caption)


@pytest.mark.parametrize("name", ["facebook/sam-vit-base", "facebook/sam2.1-hiera-tiny"])
def test_sams_features_tell_an_object_from_its_background(name, sd_folder):
    codec = tiny.codec(
        "assr-eic", sd_folder, fidelity={"semantic": {"encoder": name, "width": 256}}
    )
    picture = Image.new("RGB", (256, 256), "lightblue")
    ImageDraw.Draw(picture).ellipse((20, 60, 150, 190), "darkred")
    features = codec.fidelity.semantic.features(to_tensor(picture))[0].view(64, 64, 256)
    inside = to_tensor(picture.resize((64, 64)))[0, 2] < 0
    alike = F.cosine_similarity(
        features - features.mean((0, 1)), features[31, 21] - features.mean((0, 1)), dim=2
    )
    found = alike > 0.3
    assert (found & inside).sum() / (found | inside).sum() > 0.6


def test_dino_ranks_damage_and_agrees_with_the_models_own_processor():
    metric, original = METRICS["dino"](Settings()), photo(224, 224)
    blurred = [original.filter(ImageFilter.GaussianBlur(radius)) for radius in (0, 1, 4)]
    scores = [float(metric.measure(picture, original)) for picture in blurred]
    assert scores[0] == pytest.approx(0, abs=1e-5)
    assert 0.01 < scores[1] < scores[2] / 2

    prepare = processor("AutoImageProcessor", "dinov2-small")
    inputs = prepare([blurred[2], original], do_resize=False, return_tensors="pt")
    first, second = frozen_model("AutoModel", "dinov2-small", torch.device("cpu"))(**inputs)[0]
    assert scores[2] == pytest.approx(
        1 - torch.cosine_similarity(first, second)[1:].mean().item(), abs=1e-3
    )
