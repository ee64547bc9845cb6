"""The checkpoints in the package, against the files that they wrote when they were made."""

import re
from pathlib import Path

import numpy as np
import pytest
import torch
from PIL import Image

import zoo
from tests.support.pictures import psnr
from tests.support.stored import STORED, drawing, sampled, symbols
from zoo.bitstream.container import unpack
from zoo.components import Backbone
from zoo.framing.pixels import to_picture, to_tensor
from zoo.io.resources import sample_photo
from zoo.registry import catalog

NAMES = zoo.list_models(bundled=True)
ENTRIES = catalog.matching(bundled=True)


@pytest.fixture(scope="module", params=NAMES)
def bundled(request):
    return zoo.load(request.param), STORED / request.param


def test_every_checkpoint_has_a_stored_file_and_none_has_gone():
    assert sorted(folder.name for folder in STORED.iterdir()) == sorted(NAMES)


def test_the_weights_fit_in_89_megabytes():
    files = (Path(zoo.__file__).parent / "weights").rglob("*")
    assert 1e6 < sum(file.stat().st_size for file in files) <= 89.2e6  # PyPI takes 100 in all


def test_a_stored_file_gives_the_same_symbols_and_picture(bundled):
    codec, folder = bundled
    data = (folder / "file.zic").read_bytes()
    assert symbols(codec, data) == (folder / "symbols.txt").read_text().strip()
    picture = np.asarray(sampled(zoo.decompress(data)), float)
    assert np.abs(picture - np.asarray(Image.open(folder / "picture.png"))).max() <= 2


@pytest.mark.parametrize(
    ("alias", "name"), [(alias, entry.name) for entry in ENTRIES for alias in entry.former_aliases]
)
def test_an_alias_that_has_moved_still_opens_its_old_files(alias, name):
    data = (STORED / name / "file.zic").read_bytes()
    assert zoo.load(alias).decompress(data) == zoo.load(name).decompress(data)


def test_every_cut_and_every_flipped_bit_is_refused(bundled):
    codec, folder = bundled
    data = (folder / "file.zic").read_bytes()
    number = int.from_bytes(data, "big")
    flipped = [(number ^ 1 << bit).to_bytes(len(data), "big") for bit in range(8 * len(data))]
    damaged, fingerprint = [*flipped, *(data[:n] for n in range(len(data)))], codec.fingerprint
    for file in damaged:
        with pytest.raises(zoo.ZooError):
            unpack(file).verify(fingerprint, codec.name)
    for file in damaged[::53]:  # each call looks over all the weights
        with pytest.raises(zoo.ZooError):
            codec.decompress(file)


def test_a_photo_fits_in_a_text_message(bundled):
    codec, _ = bundled
    data = codec.compress(drawing(), max_bytes=140)
    assert len(data) <= 140
    assert codec.decompress(data).size == drawing().size


def test_the_stated_minimum_can_be_met_and_fits_a_satellite_message(bundled):
    codec, _ = bundled
    with pytest.raises(zoo.ZooError, match="at least") as refusal:
        codec.compress(drawing(), max_bytes=1)
    least = int(re.findall(r"at least (\d+)", str(refusal.value))[0])
    data = codec.compress(drawing(), max_bytes=least)
    assert len(data) <= least <= 340
    assert codec.decompress(data).size == drawing().size


@torch.no_grad()
def test_nano2_reproduces_a_photo_and_removes_noise_from_its_latent():
    backbone = Backbone.load("nano2")
    photo = zoo.read_image(sample_photo()).crop((64, 64, 320, 320))
    latent, t = backbone.encode(to_tensor(photo)), torch.tensor([200])
    level = backbone.schedule.at(t)
    noisy = level.mix(latent, torch.randn_like(latent))
    estimate = level.from_velocity(noisy, backbone.predict(noisy, t, backbone.embed([()])))
    scores = [psnr(to_picture(backbone.decode(z)), photo) for z in (latent, estimate, noisy)]
    assert scores[0] > 27
    assert scores[1] > scores[2] + 3


@pytest.fixture(scope="module")
def onestep():
    return zoo.load("onestep-nano")


@pytest.fixture(scope="module", params=[e.name for e in ENTRIES if e.backbone != "nano"])
def newer(request):
    """The first generation tints grey photos and dulls pure colours."""
    return zoo.load(request.param)


def levels(picture):
    return np.asarray(picture, float)


def test_onesteps_seed_changes_the_texture_and_never_the_faithful_picture(onestep):
    data = onestep.compress(zoo.read_image(sample_photo()).crop((64, 64, 320, 320)))

    def moved(realism):
        first, second = (levels(onestep.decompress(data, realism=realism, seed=n)) for n in (0, 1))
        return np.abs(first - second).mean()

    assert moved(0) == 0
    assert moved(1) > 0.2


@pytest.mark.parametrize("colour", ["red", "lime", "blue", "yellow", "white", "black"])
def test_a_flat_colour_comes_back(newer, colour):
    flat = Image.new("RGB", (160, 128), colour)
    assert np.abs(levels(newer.decompress(newer.compress(flat))) - levels(flat)).max() <= 10


def test_bars_keep_their_colours(newer):
    """Unlike a flat picture's file, this one does not state its levels."""
    colours = np.array([[255, 0, 0], [0, 255, 0], [0, 0, 255], [255, 255, 0]], np.uint8)
    bars = Image.fromarray(colours.repeat(96, 0)[None].repeat(128, 0))
    errors = np.abs(levels(newer.decompress(newer.compress(bars))) - levels(bars))
    assert errors.reshape(128, 4, 96, 3)[:, :, 16:-16].mean((0, 2)).max() <= 10


def test_a_grey_photo_stays_grey(newer):
    decoded = newer.decompress(newer.compress(drawing().convert("L")))
    assert np.ptp(levels(decoded), axis=2).max() <= 1
