"""Tracing is what could break, so these count graphs and leave out the slow code generator."""

from functools import partial

import pytest
import torch
from torch._dynamo.testing import CompileCounter

import zoo
from tests.support import tiny
from tests.support.pictures import photo, psnr
from zoo.registry.checkpoint import save_codec


@pytest.fixture(autouse=True)
def nothing_compiled_yet():
    torch.compiler.reset()


@pytest.mark.parametrize("method", ["diffeic", "onestep"])
def test_one_graph_for_each_network_serves_every_size(method, sd_folder, tmp_path, monkeypatch):
    backbone, own = ("none", tiny.OWN_DENOISER) if method == "onestep" else (sd_folder, {})
    save_codec(tiny.codec(method, backbone, **own), tmp_path / "saved")
    graphs, plain = CompileCounter(), zoo.load(tmp_path / "saved")
    monkeypatch.setattr(torch, "compile", partial(torch.compile, backend=graphs, fullgraph=True))
    codec = zoo.load(tmp_path / "saved", compile=True)
    graphs.clear()
    for size in [(64, 64), (512, 256), (100, 190)]:
        data = plain.compress(photo(*size))
        assert psnr(codec.decompress(data), plain.decompress(data)) > 55
    # The UNet and the autoencoder's decoder; or the synthesis, which calls its denoiser.
    assert graphs.frame_count == (1 if method == "onestep" else 2)


def test_without_a_compiler_it_says_so_and_goes_on(codec, monkeypatch):
    def no_compiler(*_):
        raise OSError("No working C++ compiler found")

    monkeypatch.setattr(torch, "compile", partial(torch.compile, backend=no_compiler))
    with pytest.warns(zoo.ZooWarning, match="Nothing is compiled"):
        other = zoo.load("resulic-0.02bpp", compile=True)
    assert other.compress(photo(64, 64)) == codec.compress(photo(64, 64))
