"""Run as `python -m ... MODE FOLDER`: a user's whole path, on the simulated device."""

import json
import sys
import traceback
from pathlib import Path

import pytest
import torch

import zoo
from tests.support import device, perceptual_networks
from tests.support.pictures import photo, psnr
from zoo.cli import main


def on_device(*command):
    before = device.calls.total()
    assert main([*map(str, command)]) == 0
    assert device.calls.total() > before + 100, "it ran on the CPU"


def sampling_never_waits(codec, data):
    run, waits = codec.decoder._run, []

    def watched(*arguments):
        before = len(device.waits)
        latent = run(*arguments)
        waits.append(device.waits[before:])
        return latent

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(codec.decoder, "_run", watched)
        for sampler in [None] if codec.method == "resulic" else ["ddpm", "dpm++"]:
            list(codec.decompress_many([data, data], sampler=sampler, steps=2, guidance=2))
    assert waits
    assert not any(waits), waits


def whole_path(recipe):
    run, codec = recipe.with_suffix(""), recipe.with_suffix(".codec")
    on_device("train", recipe)
    assert list(run.glob("*/samples/*.png"))
    if recipe.stem == "resulic":
        on_device("export", run, codec, "--search-endpoint", 100, 300)
    else:
        assert main(["export", str(run), str(codec)]) == 0
    here, there = zoo.load(codec), zoo.load(codec, device=device.NAME)
    options = json.loads(recipe.with_suffix(".json").read_text())
    data = there.compress(photo(70, 50), **options)
    assert psnr(there.decompress(data), here.decompress(data)) > 45
    assert there.decompress(here.compress(photo(70, 50))).size == (70, 50)
    sampling_never_waits(there, data)
    next(there.parameters()).data.neg_()
    assert there.fingerprint != here.fingerprint
    scores = ("--metrics", "psnr", "lpips", "dists", "--rates", 1, "--pictures", 0)
    folders = (recipe.parent / "test", "-o", recipe.with_suffix(".benchmark"))
    on_device("benchmark", *folders, "-m", codec, "-b", "--accelerator", "mps", *scores)


def guards():
    """The simulation would prove nothing if it refused nothing."""
    there = torch.ones(2, device=device.NAME)
    with pytest.raises(RuntimeError, match="two devices"):
        there + torch.ones(2)
    with pytest.raises((TypeError, RuntimeError)):
        there.numpy()
    for wait in (there.cpu, there.sum().item, lambda: torch.ones(2).to(device.NAME)):
        device.waits.clear()
        wait()
        assert device.waits
    if sys.argv[1] == "mps":
        with pytest.raises(TypeError):
            torch.ones(2).double().to(device.NAME)


if __name__ == "__main__":
    device.install(sys.argv[1])
    perceptual_networks.make_random(pytest.MonkeyPatch())
    guards()
    for recipe in sorted(Path(sys.argv[2]).glob("*.yaml")):
        try:
            whole_path(recipe)
            outcome = "passed"
        except Exception:
            outcome = traceback.format_exc()
        recipe.with_suffix(".outcome").write_text(outcome)
