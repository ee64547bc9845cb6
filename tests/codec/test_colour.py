from dataclasses import replace
from itertools import product

import numpy as np
import pytest
import torch
from PIL import Image

from tests.support import tiny
from tests.support.pictures import photo
from zoo.bitstream.range_coding import Reader, Writer
from zoo.framing.colour import Colour
from zoo.framing.frame import Frame

GREY = photo(300, 260).convert("L")


def tint(picture):
    return np.ptp(np.asarray(picture), axis=2).max()


def flat(colour):
    return Image.new("RGB", (8, 8), colour)


def mean_of(picture):
    """Without the band, which would alone put a flat picture right."""
    return replace(Colour.of(picture), band=None)


@pytest.fixture(scope="module", params=["perco", "mridc", "assr-eic"])
def model(request, sd_folder):
    return tiny.codec(request.param, sd_folder, sends_colour=True)


def test_a_marked_photo_comes_back_grey_even_when_a_budget_reduces_it(model):
    usual = model.compress(GREY)
    assert tint(model.decompress(usual)) == 0
    assert tint(model.decompress(model.compress(GREY, max_bytes=len(usual) - 3))) == 0
    assert tint(model.decompress(model.compress(photo(64, 64)))) > 2


def test_a_model_without_the_mark_is_left_alone(sd_folder):
    codec = tiny.codec("perco", sd_folder)
    assert tint(codec.decompress(codec.compress(GREY))) > 2


def test_a_batch_treats_each_picture_as_its_file_would(model):
    grey, blank = photo(64, 64).convert("L").convert("RGB"), flat((90, 60, 120)).resize((64, 64))
    pictures = [grey, blank, Image.blend(grey, blank, 0.7)]
    out = model(torch.from_numpy(np.stack(pictures)).permute(0, 3, 1, 2) / 255)
    for picture, x_hat, bpp in zip(pictures, out["x_hat"], out["bpp"], strict=True):
        data = model.compress(picture)
        gap = 255 * x_hat.detach().permute(1, 2, 0).numpy() - np.asarray(model.decompress(data))
        assert np.abs(gap).mean() < 1
        assert bpp * 64 * 64 / 8 == pytest.approx(len(data), abs=1)


@pytest.mark.parametrize(("spot", "expected"), [((9, 9, 11), True), ((9, 10, 12), False)])
def test_one_coloured_pixel_is_enough_to_keep_the_colours(spot, expected):
    picture = flat((200, 200, 200))
    picture.putpixel((7, 7), spot)
    assert Colour.of(picture).is_grey is expected


def test_grey_is_the_rounded_mean_of_the_channels():
    for colour, level in [((255, 255, 255), 255), ((10, 100, 42), 51)]:
        restored = mean_of(flat((level,) * 3)).restore(flat(colour))
        assert restored.getpixel((0, 0)) == (level,) * 3


def test_a_cast_is_taken_off_whatever_the_padding_holds():
    purple, teal = flat((120, 112, 128)), flat((104, 124, 132))
    purple.putpixel((0, 0), (140, 132, 148))  # not blank
    frame = Frame(purple.size, 32, sends_colour=True).seeing(purple)
    restored = frame.restore(frame.pad(teal, with_black=True))
    assert np.abs(np.asarray(restored, int) - purple)[1:].max() <= 2


def test_a_picture_that_is_right_is_left_alone():
    for colour in np.random.default_rng(0).integers(256, size=(50, 3)).tolist():
        picture = flat(tuple(colour))
        assert mean_of(picture).restore(picture) == picture


def test_highlights_stay_white_when_a_picture_is_brightened():
    picture = flat((100, 100, 100))
    picture.putpixel((0, 0), (250, 250, 250))
    assert mean_of(flat((200, 200, 200))).restore(picture).getpixel((0, 0)) == (255, 255, 255)


@pytest.mark.parametrize("corner", [*product((0, 255), repeat=3)])
def test_the_purest_colours_can_be_written(corner):
    colour = Colour.of(flat(corner))
    colour.write(writer := Writer())
    assert Colour.read(Reader(writer.finish())) == colour


@pytest.mark.parametrize(("span", "is_blank"), [(0, True), (15, True), (16, False)])
def test_blotches_are_clipped_to_a_blank_pictures_levels(span, is_blank):
    original, blotched = flat((250, 100, 0)), flat((250, 100, 0))
    original.putpixel((0, 0), (250, 100 + span, 0))
    blotched.putpixel((3, 3), (200, 160, 40))
    expected = (250, 100 + span, span) if is_blank else (200, 160, 40)
    assert Colour.of(original).restore(blotched).getpixel((3, 3)) == expected


def test_a_blank_picture_that_is_nearly_grey_comes_back_grey():
    assert tint(Colour.of(flat((9, 9, 11))).restore(flat((30, 0, 0)))) == 0
