"""Whatever happens to a file's metadata, it gives its picture or a ZooError."""

import io
import random
import struct
import zlib

import pytest
from PIL import Image, ImageCms, PngImagePlugin

from tests.support.pictures import blobs, psnr
from zoo import ZooError, read_image

pytestmark = pytest.mark.filterwarnings("ignore::zoo.errors.ZooWarning")
CLEAN = blobs(64, 48)
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
XMP = b'<x:xmpmeta xmlns:x="adobe:ns:meta/">a note</x:xmpmeta>'


def exif(*entries):
    """(tag, type, count, value) each. Written by hand, since libraries keep to the types."""
    packed = b"".join(struct.pack("<HHI4s", *entry) for entry in sorted(entries))
    return b"Exif\0\0II*\0\x08\0\0\0" + struct.pack("<H", len(entries)) + packed + bytes(12)


def saved(kind, picture=CLEAN, **options):
    file = io.BytesIO()
    picture.save(file, kind, quality=95, **options) if kind != "TIFF" else picture.save(
        file, kind, **options
    )
    return file.getvalue()


@pytest.mark.parametrize("kind", ["JPEG", "PNG", "WEBP"])
@pytest.mark.parametrize(
    "entry",
    [(282, 2, 3, b"72"), (305, 5, 1, b"\x08"), (296, 4, 1, b"\xff" * 4), (34665, 2, 2, b"a")],
)
def test_a_mistyped_tag_does_not_cost_the_orientation(kind, entry):
    tags = exif((274, 3, 1, b"\6"), entry)
    data = saved(kind, CLEAN.transpose(Image.Transpose.ROTATE_90), exif=tags)
    assert psnr(read_image(data), CLEAN) > 30


def chunk(kind, body):
    return len(body).to_bytes(4) + kind + body + zlib.crc32(kind + body).to_bytes(4)


@pytest.mark.parametrize("place", [33, -12])
@pytest.mark.parametrize(
    "bad",
    [
        chunk(b"tEXt", b"a\0b")[:-1] + b"!",
        chunk(b"zTXt", b"a\0\0" + zlib.compress(bytes(1 << 21))),
        chunk(b"iCCP", b"a\0\7" + zlib.compress(PROFILE)),
        chunk(b"pHYs", b"1"),
        chunk(b"eXIf", b"no TIFF"),
    ],
    ids=lambda bad: bad[4:8].decode(),
)
def test_a_bad_png_chunk_is_passed_over_but_bad_pixels_are_not(bad, place):
    data = saved("PNG")
    data = data[:place] + bad + data[place:]
    assert read_image(data).tobytes() == CLEAN.tobytes()
    middle = data.index(b"IDAT") + 400
    with pytest.raises(ZooError):
        read_image(data[:middle] + bytes(60) + data[middle + 60 :])


def test_a_jpeg_with_a_cut_profile_keeps_its_orientation():
    data = saved("JPEG", CLEAN.transpose(Image.Transpose.ROTATE_90), exif=exif((274, 3, 1, b"\6")))
    assert psnr(read_image(data[:2] + b"\xff\xe2\0\x0fICC_PROFILE\0\1" + data[2:]), CLEAN) > 30


def with_metadata(kind):
    """A file, and the spans of it that hold no pixels."""
    tags = Image.Exif()
    tags.update({271: "a maker", 282: 72.0, 283: 72.0, 296: 2, 305: "a program"})
    notes = PngImagePlugin.PngInfo()
    notes.add_text("Comment", "a note")
    options = {
        "exif": tags,
        "icc_profile": PROFILE,
        "xmp": XMP,
        "comment": b"a note",
        "pnginfo": notes,
    }
    data = saved(kind, **options | ({"exif": tags.tobytes()} if kind == "HEIF" else {}))
    if kind == "BMP":
        return data, [(6, 10), (38, 46)]  # reserved, and the resolution
    if kind == "PPM":
        return data[:3] + b"# a note\n" + data[3:], [(4, 11)]
    marks = {PROFILE[:128]: 128, b"a note": 6, b"iCCP": 40, b"a maker": 20, b"MM\0*": 70}
    spans = [(data.find(mark), data.find(mark) + n) for mark, n in marks.items() if mark in data]
    if kind == "TIFF":  # the type, count and place of each tag that does not describe the pixels
        entries = range(10, 10 + 12 * data[8], 12)
        own = (*tags, 700, 34675)
        spans += [
            (at + 2, at + 12)
            for at in entries
            if int.from_bytes(data[at : at + 2], "little") in own
        ]
    return data, spans


@pytest.mark.parametrize(
    "kind", ["JPEG", "PNG", "WEBP", "AVIF", "HEIF", "TIFF", "GIF", "BMP", "PPM"]
)
def test_randomly_damaged_metadata_gives_the_picture_or_a_refusal(kind):
    (data, spans), rng, pictures = with_metadata(kind), random.Random(kind), 0
    expected = read_image(data)
    for _ in range(150):
        damaged = bytearray(data)
        for _ in range(rng.randint(1, 4)):
            damaged[rng.randrange(*rng.choice(spans))] = rng.choice([0, 2, 255, rng.randrange(256)])
        try:
            picture = read_image(damaged)
        except ZooError:
            continue
        assert psnr(picture, expected) > 40
        pictures += 1
    assert pictures >= 140
