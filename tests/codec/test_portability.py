"""The same symbols under other instruction sets, thread counts and precisions."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
import torch
from PIL import Image

from tests.support.pictures import photo, psnr
from zoo.bitstream.container import unpack

OLDEST = {
    "ATEN_CPU_CAPABILITY": "default",
    "ONEDNN_MAX_CPU_ISA": "SSE41",
    "MKL_ENABLE_INSTRUCTIONS": "SSE4_2",
}
AVX2 = {"ATEN_CPU_CAPABILITY": "avx2", "ONEDNN_MAX_CPU_ISA": "AVX2"}


@pytest.mark.parametrize(
    ("environment", "dtype", "threads", "agreement"),
    [(OLDEST, "float32", 1, 60), (AVX2, "float32", 3, 60), ({}, "bfloat16", 2, 35)],
    ids=["oldest", "avx2", "bfloat16"],
)
def test_files_cross_machines_both_ways(codec, tmp_path, environment, dtype, threads, agreement):
    if environment is AVX2 and not torch.backends.cpu.get_cpu_capability().startswith("AVX"):
        pytest.skip("this CPU has no AVX2")
    first = codec.compress(photo(384, 256))
    (tmp_path / "first.zic").write_bytes(first)
    other = subprocess.run(
        [sys.executable, "-m", "tests.support.other_machine", tmp_path, dtype, str(threads)],
        env=os.environ | environment,
        cwd=Path(__file__).parents[2],
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    if environment:
        assert other.stdout.strip().lower() in (environment["ATEN_CPU_CAPABILITY"], "no avx")
    files = (first, (tmp_path / "second.zic").read_bytes())
    for data, theirs in zip(files, torch.load(tmp_path / "symbols.pt"), strict=True):
        assert torch.equal(codec.receive(unpack(data)).maps["y_hat"], theirs)
    with Image.open(tmp_path / "first.png") as picture:
        assert psnr(picture, codec.decompress(first)) > agreement


def test_autocast_does_not_reach_the_symbols(codec):
    file = unpack(codec.compress(photo()))
    with torch.autocast("cpu", torch.bfloat16):
        under_autocast = codec.receive(file)
    assert torch.equal(under_autocast.maps["y_hat"], codec.receive(file).maps["y_hat"])
