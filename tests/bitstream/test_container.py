import contextlib
import random

import pytest

from zoo import ZooError
from zoo.bitstream.container import pack, unpack

FINGERPRINT = bytes(range(32))


@pytest.mark.parametrize(
    ("width", "height", "overhead"), [(1, 1, 9), (4096, 4096, 9), (4097, 3, 12), (2, 70000, 12)]
)
def test_fields_come_back(width, height, overhead):
    data = pack(FINGERPRINT, width, height, b"payload")
    file = unpack(data)
    file.verify(FINGERPRINT, "test")
    assert (file.width, file.height, file.payload) == (width, height, b"payload")
    assert len(data) == len(b"payload") + overhead


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"\xff\xd8\xff\xe0 a JPEG file", "not a .zic"),
        (b"\xa4" + bytes(20), "version 2"),
        (b"\xa2\x00\x00", "cut short"),
        ("photo.zic", "read_bytes"),
    ],
)
def test_refusals_name_their_cause(data, cause):
    with pytest.raises(ZooError, match=cause):
        unpack(data)


def test_other_weights_are_refused_even_with_the_same_id():
    file = unpack(pack(FINGERPRINT, 8, 8, b"x"))
    with pytest.raises(ZooError, match="not written by test"):
        file.verify(FINGERPRINT[::-1], "test")
    with pytest.raises(ZooError, match="other weights"):
        file.verify(FINGERPRINT[:-1] + b"?", "test")


def test_a_huge_size_is_refused_unless_the_limit_is_raised(monkeypatch):
    file = unpack(pack(FINGERPRINT, 20000, 20000, b""))
    with pytest.raises(ZooError, match="256 megapixels"):
        file.verify(FINGERPRINT, "test")
    monkeypatch.setenv("ZOO_MAX_MEGAPIXELS", "400")
    file.verify(FINGERPRINT, "test")


def test_any_size_and_payload_come_back_and_any_bytes_parse_or_are_refused():
    rng = random.Random(0)
    for _ in range(2000):
        fingerprint, payload = rng.randbytes(32), rng.randbytes(rng.randrange(20))
        size = [rng.randint(1, 1 << rng.choice([1, 12, 13, 24])) for _ in range(2)]
        file = unpack(pack(fingerprint, *size, payload))
        assert ([file.width, file.height], file.payload) == (size, payload)
        assert file.matches(fingerprint)
        with contextlib.suppress(ZooError):
            assert not unpack(b"\xa2" + payload).matches(fingerprint)
