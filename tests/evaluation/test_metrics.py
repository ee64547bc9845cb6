"""Each metric against an implementation that shares no code with ours."""

from dataclasses import replace
from pathlib import Path

import bjontegaard
import lpips
import numpy as np
import pytest
import pytorch_msssim
import torch
from PIL import Image, ImageFilter
from scipy.io import savemat
from scipy.linalg import sqrtm
from torchmetrics.functional.image import deep_image_structure_and_texture_similarity
from transformers import AutoProcessor, CLIPModel

from tests.support import pretrained
from tests.support.pictures import blobs, photo, psnr
from zoo import ZooError
from zoo.evaluation.bd_rate import bd_rate
from zoo.evaluation.metrics import METRICS, Settings, realism
from zoo.evaluation.metrics.base import Undefined
from zoo.evaluation.published import published_curves
from zoo.evaluation.suites import Subject, Suite, read_suite
from zoo.learning import perceptual

ORIGINAL = photo(384, 288)
BLURRED = ORIGINAL.filter(ImageFilter.GaussianBlur(2))
UNIT = [torch.from_numpy(np.array(p)).permute(2, 0, 1)[None] / 255 for p in (BLURRED, ORIGINAL)]


def measure(name, subject=None, decoded=BLURRED, **settings):
    return METRICS[name](Settings(**settings)).measure(decoded, ORIGINAL, subject)


@pytest.fixture
def subject(tmp_path):
    ORIGINAL.save(tmp_path / "a.png")
    return Subject("a.png", tmp_path / "a.png", Suite(), "a red barn", (10, 20, 110, 500))


def test_psnr_and_ms_ssim(subject):
    assert measure("psnr") == pytest.approx(psnr(BLURRED, ORIGINAL), abs=1e-3)
    inside = (picture.crop((10, 20, 110, 288)) for picture in (BLURRED, ORIGINAL))
    assert measure("roi_psnr", subject) == pytest.approx(psnr(*inside), abs=1e-3)
    assert measure("psnr", decoded=ORIGINAL) == 100
    assert measure("ms_ssim") == pytest.approx(pytorch_msssim.ms_ssim(*UNIT, 1).item(), abs=1e-3)


@pytest.mark.filterwarnings("ignore:.*deprecated")
@pytest.mark.usefixtures("random_perceptual_networks")
def test_lpips_and_dists_are_given_the_range_that_their_libraries_expect(monkeypatch):
    network = perceptual._network("alex", torch.device("cpu"))
    assert isinstance(network, lpips.LPIPS)
    assert measure("lpips") == pytest.approx(network(*UNIT, normalize=True).item(), rel=1e-4)
    network = perceptual._network("dists", torch.device("cpu"))
    monkeypatch.setattr("torchmetrics.functional.image.dists.DISTSNetwork", lambda: network)
    expected = deep_image_structure_and_texture_similarity(*UNIT).item()
    assert measure("dists") == pytest.approx(expected, rel=1e-3)


def test_patches_are_hifics():
    assert realism.patch_corners(512, 384) == [(0, 0), (0, 256), (128, 128)]
    assert len(realism.patch_corners(768, 768)) == 9 + 4


def test_fid_and_kid(monkeypatch):
    rng = np.random.default_rng(0)
    real, fake = rng.normal(0, 1, (1000, 6)), rng.normal(0.2, 1.3, (1000, 6))
    measurements = np.split(np.stack([fake, real]), 100, axis=1)
    first, second = np.cov(real.T), np.cov(fake.T)
    fid = np.square(real.mean(0) - fake.mean(0)).sum() + np.trace(
        first + second - 2 * sqrtm(first @ second)
    )
    assert METRICS["fid"](Settings()).summarise(measurements) == pytest.approx(fid, rel=1e-5)

    def mean_kernel(a, b):
        values = (a @ b.T / 6 + 1) ** 3
        return values[~np.eye(1000, dtype=bool)].mean() if a is b else values.mean()

    kid = mean_kernel(real, real) + mean_kernel(fake, fake) - 2 * mean_kernel(real, fake)
    assert METRICS["kid"](Settings()).summarise(measurements) == pytest.approx(kid, rel=1e-5)

    monkeypatch.setattr(realism, "inception", lambda _: lambda pair: pair.float().mean((2, 3)))
    expected = [np.asarray(picture)[:256, :256].mean((0, 1)) for picture in (BLURRED, ORIGINAL)]
    np.testing.assert_allclose(measure("fid")[:, 0], expected, rtol=1e-5)


@pytest.mark.parametrize("name", ["clic2020-768", "tecnick-768", "div2k-768", "mscoco-512"])
def test_each_suites_own_images_are_enough_for_fid_and_a_few_are_not(name):
    suite = read_suite(name)
    subjects = [Subject("a", Path("a"), suite)] * suite.images
    metric = METRICS["fid"](Settings(fid_on=suite.fid_on))
    metric.check(subjects)
    with pytest.raises(ZooError, match="needs 2048"):
        metric.check(subjects[: 2047 if suite.fid_on == "images" else 99])


def test_coco_takes_fid_on_whole_images_as_its_published_curves_do(monkeypatch):
    suite = read_suite("mscoco-512")
    monkeypatch.setattr(realism, "inception", lambda _: lambda pair: pair.flatten(1))
    [[seen], _] = measure("fid", fid_on=suite.fid_on)
    expected = np.array(BLURRED.resize((299, 299), Image.Resampling.BICUBIC)).transpose(2, 0, 1)
    assert psnr(seen.reshape(3, 299, 299), expected) > 50
    assert all(curve.points["fid"] for curve in published_curves(suite))
    assert not any(c.points["fid"] for c in published_curves(replace(suite, fid_on="patches")))
    assert len({METRICS["fid"](Settings(fid_on=on)).identity for on in ("images", "patches")}) == 2


def test_clip_scores(clip_folder, subject):
    model, processor = (kind.from_pretrained(clip_folder) for kind in (CLIPModel, AutoProcessor))
    inputs = processor(text=["a red barn"], images=[BLURRED, ORIGINAL], return_tensors="pt")
    with torch.no_grad():
        output = model(**inputs)
    text_score = 100 * (output.logits_per_image[0, 0] / model.logit_scale.exp()).item()
    assert measure("clip_text", subject, clip=str(clip_folder)) == pytest.approx(
        text_score, abs=1e-3
    )
    alike = torch.dot(*output.image_embeds).item()
    assert measure("clip_image", clip=str(clip_folder)) == pytest.approx(alike, abs=1e-6)
    assert measure("clip_image", decoded=blobs(384, 288), clip=str(clip_folder)) < alike


def test_miou(tmp_path, subject):
    settings = {"segmenter": str(pretrained.segformer(tmp_path / "model"))}
    metric = METRICS["miou"](Settings(**settings))
    assert metric.summarise([measure("miou", decoded=ORIGINAL, **settings)]) == 1
    found = metric._segment(UNIT[0] * 2 - 1).numpy()
    truth = np.roll(found, 9, 1).astype(np.uint8)
    truth[:50] = 255
    (tmp_path / "labels").mkdir()
    Image.fromarray(truth).save(tmp_path / "labels/a.png")
    pairs = [(found[50:] == c, truth[50:] == c) for c in np.unique(found[50:])]
    expected = np.mean([(a & b).sum() / (a | b).sum() for a, b in pairs])
    assert 0 < expected < 0.95
    measured = measure("miou", subject, labels=tmp_path / "labels", **settings)
    assert metric.summarise([measured]) == pytest.approx(expected, abs=1e-3)


def test_niqe(tmp_path):
    """The figures are pyiqa 0.1.16's, under the same made-up pristine model."""
    savemat(tmp_path / "model.mat", {"mu_prisparam": np.ones((1, 36)), "cov_prisparam": np.eye(36)})
    scores = [
        measure("niqe", decoded=p, niqe_model=tmp_path / "model.mat") for p in (ORIGINAL, BLURRED)
    ]
    assert scores == pytest.approx([7.0584, 7.3135], abs=1e-2)  # it varies with library versions
    with pytest.raises(Undefined, match="flat"):
        measure("niqe", decoded=Image.new("RGB", ORIGINAL.size), niqe_model=tmp_path / "model.mat")


ANCHOR = [(0.005, 0.82), (0.01, 0.75), (0.02, 0.65), (0.04, 0.54), (0.1, 0.38)]


def test_bd_rate():
    test = [(0.004, 0.6), (0.011, 0.48), (0.02, 0.4), (0.04, 0.3)]
    expected = bjontegaard.bd_rate(
        *np.multiply(ANCHOR, (1, -1)).T,
        *np.multiply(test, (1, -1)).T,
        "pchip",
        require_matching_points=False,
        min_overlap=0,
    )
    assert bd_rate(ANCHOR, test) == pytest.approx((expected, 0.22 / 0.3))
    assert bd_rate(ANCHOR, [(rate / 4, value) for rate, value in ANCHOR]) == pytest.approx((-75, 1))


@pytest.mark.parametrize(
    ("test", "reason"),
    [
        ([(0.01, 0.3), (0.02, 0.2)], "do not overlap"),
        ([(0.01, 0.6)], "two points"),
        ([(0.01, 0.6), (0.02, 0.5), (0.03, 0.55)], "one way"),
    ],
)
def test_bd_rate_declines(test, reason):
    with pytest.raises(ZooError, match=reason):
        bd_rate(ANCHOR, test)
