import numpy as np
import pytest
import torch
from PIL import Image

from tests.support import tiny
from tests.support.pictures import photo
from zoo.framing.frame import Frame

GREY = photo(300, 260).convert("L")


def tint(picture):
    return np.ptp(np.asarray(picture), axis=2).max()


@pytest.fixture(scope="module", params=["perco", "mridc", "assr-eic"])
def model(request, sd_folder):
    return tiny.codec(request.param, sd_folder, marks_grey=True)


def test_a_marked_photo_comes_back_grey_even_when_a_budget_reduces_it(model):
    usual = model.compress(GREY)
    assert tint(model.decompress(usual)) == 0
    assert tint(model.decompress(model.compress(GREY, max_bytes=len(usual) - 3))) == 0
    assert tint(model.decompress(model.compress(photo(64, 64)))) > 2


def test_a_model_without_the_mark_is_left_alone(sd_folder):
    codec = tiny.codec("perco", sd_folder)
    assert tint(codec.decompress(codec.compress(GREY))) > 2


def test_a_batch_treats_each_picture_as_its_file_would(sd_folder):
    codec, x = tiny.codec("perco", sd_folder, marks_grey=True), torch.rand(2, 3, 64, 64)
    x[0] = x[0, :1]
    assert (codec(x)["x_hat"].std(1).amax((1, 2)) > 1e-6).tolist() == [False, True]


@pytest.mark.parametrize(("spot", "expected"), [((9, 9, 11), True), ((9, 10, 12), False)])
def test_one_coloured_pixel_is_enough_to_keep_the_colours(spot, expected):
    picture = Image.new("RGB", (8, 8), (200, 200, 200))
    picture.putpixel((7, 7), spot)
    assert Frame((8, 8), 8, marks_grey=True).seeing(picture).is_grey is expected


def test_grey_is_the_rounded_mean_of_the_channels():
    frame = Frame((8, 8), 8, is_grey=True)
    for colour, level in [((255, 255, 255), 255), ((10, 100, 42), 51)]:
        assert frame.restore(Image.new("RGB", (8, 8), colour)).getpixel((0, 0)) == (level,) * 3
