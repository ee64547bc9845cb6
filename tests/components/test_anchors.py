import io
import sys

import numpy as np
import pytest
import torch
from PIL import Image

from tests.support.pictures import photo, psnr
from zoo import ZooError
from zoo.components.anchors import anchor_named, learned
from zoo.components.anchors.rescaled import PairsConfig, RandomDegradation, rate_level
from zoo.components.quiet_imports import Elic2022Official, compressai_zoo


@pytest.mark.parametrize(("name", "low", "high"), [("av1", 10, 70), ("hevc", 44, 24)])
@pytest.mark.parametrize("size", [(1, 1), (131, 77)])
def test_video_anchors_come_back_at_any_size(name, low, high, size):
    anchor, original = anchor_named(name), photo(*size)
    payloads = [anchor.encode(original, quality) for quality in (low, high)]
    rough, fine = (anchor.decode(payload, size, None) for payload in payloads)
    assert psnr(fine, original) > 30
    if size > (1, 1):
        assert len(payloads[0]) < len(payloads[1]) / 2
        assert psnr(rough, original) < psnr(fine, original) - 4


def test_av1_stores_no_container_and_decodes_as_libavif_does():
    anchor, original, avif = anchor_named("av1"), photo(99, 70), io.BytesIO()
    original.save(avif, "AVIF", quality=40, speed=4, max_threads=2, advanced={"tune": "psnr"})
    payload = anchor.encode(original, 40)
    assert avif.getvalue().endswith(payload)
    assert len(avif.getvalue()) - len(payload) > 250
    assert psnr(anchor.decode(payload, original.size, None), Image.open(avif).convert("RGB")) > 48


@pytest.mark.parametrize("name", ["av1", "hevc", "vvc"])
def test_noise_and_pictures_of_another_size_are_refused(name):
    anchor = anchor_named(name)
    other = anchor_named(name.replace("vvc", "hevc")).encode(photo(400, 300), 30)
    for payload in (b"", np.random.default_rng(0).bytes(200), other):
        with pytest.raises(ZooError, match="payload"):
            anchor.decode(payload, (64, 64), None)


def test_the_bundled_anchor_refuses_what_is_not_its_own_picture():
    anchor = anchor_named("onestep-nano")
    for payload in (b"", b"noise", anchor.encode(photo(64, 32), 50)):
        with pytest.raises(ZooError, match="payload"):
            anchor.decode(payload, (64, 64), 50)


@pytest.mark.parametrize(("name", "ends"), [("av1", [0, 100]), ("hevc", [11, 51])])
def test_skew_favours_the_fewest_bytes_and_keeps_the_range(name, ends):
    degrade, rng = RandomDegradation(PairsConfig(skew=2), "bicubic"), np.random.default_rng(0)
    anchor = anchor_named(name)
    drawn = [degrade._quality(anchor, ends, rng) for _ in range(2000)]
    assert [min(drawn), max(drawn)] == ends
    places = [anchor.qualities.index(quality) for quality in drawn]
    assert np.median(places) == pytest.approx(max(places) / 4, rel=0.15)


def test_equal_levels_mean_equal_rates_whatever_the_codec():
    av1, hevc = anchor_named("av1"), anchor_named("hevc")
    assert rate_level(av1, 5) < rate_level(av1, 50)
    quality = min(range(30, 50, 2), key=lambda q: abs(rate_level(hevc, q) - rate_level(av1, 30)))
    other = photo(400, 400).rotate(90)
    assert len(hevc.encode(other, quality)) == pytest.approx(len(av1.encode(other, 30)), rel=0.25)


@pytest.mark.parametrize("program", ["vvencapp", "EncoderApp"])
def test_vvc_is_handed_raw_planes(program, tmp_path, monkeypatch):
    """A script stands in for the encoder, and answers with what it was given."""
    script = tmp_path / program
    script.write_text(
        f"#!{sys.executable}\nimport os, sys\n"
        "print(os.path.getsize('in.yuv'), *sys.argv[1:], file=open('out.266', 'w'))\n"
    )
    script.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("ZOO_VTM_CONFIG", "intra.cfg")
    report = anchor_named("vvc").encode(photo(100, 70), 47).decode()
    assert report.startswith(f"{104 * 72 * 3 // 2} ")
    assert "-q 47" in report
    assert "IntraQPOffset=0" in report
    assert ("104x72" if program == "vvencapp" else "-wdt 104 -hgt 72") in report


def test_a_missing_anchor_says_how_to_get_it(monkeypatch):
    def offline(*_, **__):
        raise OSError("no route")

    monkeypatch.setenv("PATH", "")
    monkeypatch.setitem(sys.modules, "neuralcompression.models", None)
    monkeypatch.setattr(torch.hub, "download_url_to_file", offline)
    remedies = {
        "vvc": "vvencapp",
        "ms-illm": "pip install --no-deps neuralcompression",
        "mbt2018": "copy https",
        "x": "av1, hevc",
    }
    for name, remedy in remedies.items():
        with pytest.raises(ZooError, match=remedy):
            anchor_named(name).encode(photo(8, 8), 1)


@pytest.mark.parametrize("name", ["bmshj2018-factorized", "mbt2018-mean"])
def test_a_compressai_model_decodes_to_its_own_picture(name, monkeypatch):
    model = compressai_zoo.image.model_architectures[name](8, 8).eval()
    for tensor in model.g_a.parameters():
        tensor.data *= 3 if tensor.ndim == 4 else 1
    monkeypatch.setattr(learned, "download_tensors", lambda url: model.state_dict())
    anchor, original = anchor_named(name), photo(128, 64)
    decoded = anchor.decode(anchor.encode(original, 2), original.size, 2)
    learned._ready.cache_clear()
    image = torch.from_numpy(np.array(original)).permute(2, 0, 1)[None] / 255
    expected = model(image)["x_hat"][0].clamp(0, 1).permute(1, 2, 0).detach() * 255
    assert expected.std() > 1
    assert psnr(decoded, expected) > 50


@torch.no_grad()
def test_elic_takes_the_users_weights_and_refuses_a_file_from_others(tmp_path, monkeypatch):
    anchor, original = anchor_named("elic"), photo(128, 64)
    with pytest.raises(ZooError, match="no published weights"):
        anchor.encode(original, 1)
    (tmp_path / "registry.yaml").write_text("pretrained: {elic: {source: .}}")
    monkeypatch.setenv("ZOO_REGISTRY", str(tmp_path / "registry.yaml"))
    model = Elic2022Official(8, 136).eval()
    for layer in model.g_a.modules():
        if isinstance(layer, torch.nn.Conv2d):
            layer.weight *= 2
    torch.save({"state_dict": model.state_dict()}, tmp_path / "1.pth")
    torch.save(Elic2022Official(8, 136).state_dict(), tmp_path / "2.pth")

    payload = anchor.encode(original, 1)
    decoded = anchor.decode(payload, original.size, 1)
    learned._ready.cache_clear()
    expected = model(torch.from_numpy(np.array(original)).permute(2, 0, 1)[None] / 255)["x_hat"]
    assert psnr(decoded, expected[0].clamp(0, 1).permute(1, 2, 0) * 255) > 45
    with pytest.raises(ZooError, match="Other ELIC weights"):
        anchor.decode(payload, original.size, 2)
