import io

import numpy as np
import pytest
import torch
from PIL import Image, ImageCms

from tests.support.pictures import blobs, psnr
from zoo import ZooError, read_image
from zoo.errors import ZooWarning

CLEAN = blobs(48, 32)
GREY = CLEAN.convert("L")


def rotated():
    exif = Image.Exif()
    exif[0x0112] = 6
    return CLEAN.transpose(Image.Transpose.ROTATE_90), {"exif": exif, "quality": 98}, CLEAN


def lab():
    srgb, profile = ImageCms.createProfile("sRGB"), ImageCms.createProfile("LAB")
    image = ImageCms.profileToProfile(CLEAN, srgb, profile, outputMode="LAB")
    return image, {"icc_profile": ImageCms.ImageCmsProfile(profile).tobytes()}, CLEAN


FILES = {
    "rotated.jpg": rotated(),
    "profile.tif": lab(),
    "cmyk.jpg": (CLEAN.convert("CMYK"), {"quality": 98}, CLEAN),
    "phone.heic": (CLEAN, {"quality": 95, "chroma": 444}, CLEAN),
    "opaque.png": (CLEAN.convert("RGBA"), {}, CLEAN),
    "deep.png": (Image.fromarray(np.asarray(GREY, np.uint16) * 257), {}, GREY),
    "float.tif": (Image.fromarray(np.asarray(GREY, np.float32) / 255), {}, GREY),
}


@pytest.mark.parametrize("name", FILES)
def test_files_read_as_they_look(tmp_path, name):
    image, options, expected = FILES[name]
    image.save(tmp_path / name, **options)
    assert psnr(read_image(tmp_path / name), expected.convert("RGB")) > 30


def test_transparency_goes_onto_white_with_a_warning():
    with pytest.warns(ZooWarning, match="transparency"):
        picture = read_image(Image.new("RGBA", (2, 2), (0, 0, 200, 0)))
    assert picture.getpixel((0, 0)) == (255, 255, 255)


def test_an_animation_gives_its_first_frame_with_a_warning(tmp_path):
    CLEAN.save(tmp_path / "moving.png", save_all=True, append_images=[blobs(48, 32, seed=1)])
    with pytest.warns(ZooWarning, match="frames"):
        assert read_image(tmp_path / "moving.png").tobytes() == CLEAN.tobytes()


def test_arrays_and_tensors_read_in_either_layout():
    array = np.array(CLEAN)
    planes = array.transpose(2, 0, 1)
    for source in (array / 255, planes, array.astype(np.uint16) * 257, torch.tensor(planes)[None]):
        assert read_image(source).tobytes() == CLEAN.tobytes()


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("no-such-file.jpg", "No such file"),
        (np.full((8, 8, 3), 200.0), "0 to 1"),
        (np.full((8, 8, 3), np.nan), "nan"),
        (np.zeros((8, 8, 3), np.int64), "int64"),
        (np.zeros((0, 8, 3), np.uint8), "not one image"),
        (torch.zeros(2, 3, 8, 8), "not one image"),
        (Image.new("RGB", (0, 4)), "one pixel"),
        (None, "NoneType"),
        (io.StringIO(), "open as text"),
        (b"<html>", "not an image"),
    ],
)
def test_refusals_name_their_cause(source, cause):
    with pytest.raises(ZooError, match=cause):
        read_image(source)


@pytest.mark.parametrize("kept", [0, 0.7])
def test_an_empty_or_cut_file_is_refused(tmp_path, kept):
    path = tmp_path / "cut.jpg"
    blobs(300, 200).save(path)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(ZooError, match=r"cut\.jpg"):
        read_image(path)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("suffix", ["png", "tiff"])
def test_our_limit_takes_the_place_of_pillows(tmp_path, monkeypatch, suffix):
    Image.new("RGB", (300, 200)).save(tmp_path / f"a.{suffix}")
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 100)
    assert read_image(tmp_path / f"a.{suffix}").size == (300, 200)
    assert Image.MAX_IMAGE_PIXELS == 100
