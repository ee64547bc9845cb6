"""Files are encoded here from the standards' own formulas and matrices, and read back."""

import io

import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from PIL import Image, PngImagePlugin

from tests.support.pictures import blobs, psnr
from zoo import ZooError, read_image
from zoo.errors import ZooWarning

CLEAN = blobs(64, 64)
GREY = CLEAN.convert("L")
UNIT, LEVELS = np.asarray(CLEAN) / 255, np.asarray(GREY) / 255
LINEAR = np.where(UNIT <= 0.04045, UNIT / 12.92, ((UNIT + 0.055) / 1.055) ** 2.4)
TO_2020 = np.array([[0.6274, 0.3293, 0.0433], [0.0691, 0.9195, 0.0114], [0.0164, 0.088, 0.8956]])
TO_P3 = np.array([[0.8225, 0.1775, 0], [0.0332, 0.9668, 0], [0.0171, 0.0724, 0.9105]])


def pq(light):
    power = (light @ TO_2020.T * 203 / 10000) ** 0.1593017578125
    return ((0.8359375 + 18.8515625 * power) / (1 + 18.6875 * power)) ** 78.84375


def hlg(light):
    shown = light @ TO_2020.T * 0.203
    scene = shown * (shown @ [0.2627, 0.678, 0.0593] + 1e-9)[..., None] ** (-0.2 / 1.2)
    upper = 0.17883277 * np.log((12 * scene - 0.28466892).clip(1e-9)) + 0.55991073
    return np.where(scene <= 1 / 12, np.sqrt(3 * scene), upper)


def p3(light):
    light = light @ TO_P3.T
    return np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


def png(signal, primaries, transfer):
    file, chunks = io.BytesIO(), PngImagePlugin.PngInfo()
    chunks.add(b"cICP", bytes([primaries, transfer, 0, 1]))
    Image.fromarray(np.rint(signal * 255).astype(np.uint8)).save(file, "PNG", pnginfo=chunks)
    return file.getvalue()


def heic(signal, primaries, transfer):
    file, deep = io.BytesIO(), np.rint(signal * 65535).astype(np.uint16)
    nclx = {
        "color_primaries": primaries,
        "transfer_characteristics": transfer,
        "matrix_coefficients": 9,
        "full_range_flag": 1,
    }
    pillow_heif.encode("RGB;16", CLEAN.size, deep.tobytes(), file, quality=-1, chroma=444, **nclx)
    return file.getvalue()


def avif(signal, primaries, transfer):
    deep = np.rint(signal * 1023).astype(np.uint16)
    return imagecodecs.avif_encode(deep, bitspersample=10, primaries=primaries, transfer=transfer)


@pytest.mark.parametrize("write", [png, heic, avif])
@pytest.mark.parametrize(("curve", "points"), [(pq, (9, 16)), (hlg, (9, 18)), (p3, (12, 13))])
def test_hdr_and_wide_gamuts_come_back_as_srgb(write, curve, points):
    assert psnr(curve(LINEAR) * 255, CLEAN) < 31
    assert psnr(read_image(write(curve(LINEAR), *points)), CLEAN) > 34


def test_highlights_beyond_white_keep_their_detail():
    ramp = np.linspace(0.2, 4, 64)[None, :, None].repeat(64, 0).repeat(3, 2)
    levels = np.asarray(read_image(png(pq(ramp), 9, 16)))[0, :, 1].astype(int)
    assert levels[0] == pytest.approx(124, abs=2)
    assert levels[14] + 3 < levels[30] < levels[-1] == 255  # all are brighter than white


def test_an_opened_file_reads_as_its_path_does(tmp_path):
    (tmp_path / "a.png").write_bytes(png(pq(LINEAR), 9, 16))
    with Image.open(tmp_path / "a.png") as image:
        assert read_image(image) == read_image(tmp_path / "a.png")


def test_an_unknown_colour_space_is_reported():
    with pytest.warns(ZooWarning, match="unknown colour space"):
        assert read_image(png(UNIT, 99, 13)).tobytes() == CLEAN.tobytes()


def tiff(samples, **options):
    file = io.BytesIO()
    tifffile.imwrite(file, samples, **options)
    return file.getvalue()


def deep(samples, white, dtype=np.uint16):
    return np.rint(samples * white).astype(dtype)


TIFFS = {
    "12 bits": (tiff(deep(LEVELS, 4095), extratags=[(281, "H", 1, 4095)]), GREY),
    "int32 to 255": (tiff(deep(LEVELS, 255, np.int32)), GREY),
    "uint32": (tiff(deep(LEVELS, 2**32 - 1, np.uint32)), GREY),
    "signed": (tiff(deep(LEVELS - 0.5, 65534, np.int16)), GREY),
    "white is zero": (tiff(deep(1 - LEVELS, 65535), photometric="miniswhite"), GREY),
    "float, white is zero": (tiff(np.float32(1 - LEVELS), photometric="miniswhite"), GREY),
    "half floats, LZW": (tiff(np.float16(UNIT), photometric="rgb", compression="lzw"), CLEAN),
    "planes": (tiff(UNIT.transpose(2, 0, 1), photometric="rgb", planarconfig="separate"), CLEAN),
    "float CMYK": (
        tiff(np.float32(np.dstack([1 - UNIT, 0 * LEVELS])), photometric="separated"),
        CLEAN,
    ),
    "turned": (
        tiff(np.float32(np.rot90(UNIT)), photometric="rgb", extratags=[(274, "H", 1, 6)]),
        CLEAN,
    ),
    "opaque": (tiff(deep(np.dstack([UNIT, 1 + 0 * LEVELS]), 65535), photometric="rgb"), CLEAN),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", TIFFS)
def test_a_scanners_tiff_reads_as_it_looks(kind):
    data, expected = TIFFS[kind]
    assert psnr(read_image(data), expected.convert("RGB")) > 50
    with pytest.raises(ZooError):
        read_image(data[: len(data) * 3 // 4])


@pytest.mark.parametrize("samples", [deep(UNIT, 4095), deep(UNIT, 1023), np.float32(UNIT * 255)])
def test_a_guessed_scale_is_reported(samples):
    with pytest.warns(ZooWarning, match="is taken as white"):
        assert psnr(read_image(tiff(samples, photometric="rgb")), CLEAN) > 50


def with_thumbnail(samples, **options):
    file = io.BytesIO()
    with tifffile.TiffWriter(file) as writer:
        writer.write(np.asarray(CLEAN.reduce(4)), subfiletype=1, subifds=1)
        writer.write(samples, **options)
    return file.getvalue()


def test_a_thumbnail_is_never_taken_for_the_photo():
    assert read_image(with_thumbnail(np.asarray(CLEAN))).tobytes() == CLEAN.tobytes()
    nef = with_thumbnail(deep(LEVELS, 4095), photometric="cfa")
    dng = tiff(np.asarray(CLEAN), extratags=[(50706, "B", 4, (1, 4, 0, 0))])
    for raw in (nef, dng, b"II*\0\x10\0\0\0CR\2\0", b"FUJIFILMCCD-RAW "):
        with pytest.raises(ZooError, match="raw file"):
            read_image(raw)
