"""The .zic container: marker, checkpoint id, size, checksum, payload."""

import zlib
from dataclasses import dataclass

from zoo.errors import ZooError
from zoo.io.limits import check_size

VERSION = 1
_MAGIC = 0xA  # the first byte's high half: no common image format or UTF-8 text starts so
_SIDE_BITS = (12, 24)  # by the marker's lowest bit
_CHECKSUM_BYTES = 4


@dataclass(frozen=True)
class ZicFile:
    checkpoint_id: int
    width: int
    height: int
    header: bytes
    checksum: bytes
    payload: bytes

    def matches(self, fingerprint: bytes) -> bool:
        """Whether the file is intact and was written with these weights."""
        return self.checksum == _checksum(fingerprint, self.header, self.payload)

    def verify(self, fingerprint: bytes, name: str) -> None:
        if self.checkpoint_id != fingerprint[0]:
            raise ZooError(
                f"The file was not written by {name}, or its start is damaged. "
                "Use zoo.decompress(data), or load the checkpoint that wrote it."
            )
        if not self.matches(fingerprint):
            raise ZooError(
                "The checksum fails: the file was cut short or altered, or written with "
                f"other weights than {name}. Get a new copy."
            )
        check_size(self.width, self.height, "The file's picture")


def _checksum(fingerprint: bytes, header: bytes, payload: bytes) -> bytes:
    return zlib.crc32(fingerprint + header + payload).to_bytes(_CHECKSUM_BYTES, "big")


def pack(fingerprint: bytes, width: int, height: int, payload: bytes) -> bytes:
    large = max(width, height) > 1 << _SIDE_BITS[0]
    bits = _SIDE_BITS[large]
    if max(width, height) > 1 << bits:
        raise ZooError(f"A .zic file holds sides up to {1 << bits} pixels. Split the picture.")
    size = ((width - 1) << bits | (height - 1)).to_bytes(bits // 4, "big")
    header = bytes([_MAGIC << 4 | VERSION << 1 | large, fingerprint[0]]) + size
    return header + _checksum(fingerprint, header, payload) + payload


def is_zic(start: bytes) -> bool:
    return bool(start) and start[0] >> 4 == _MAGIC


def unpack(data: bytes) -> ZicFile:
    """Split a file into its fields. They can be trusted only after `verify`."""
    if not isinstance(data, bytes | bytearray | memoryview):
        raise ZooError(
            f"Expected the bytes of a .zic file, not {type(data).__name__}. "
            "For a file, pass Path(name).read_bytes()."
        )
    data = bytes(data)
    if not data:
        raise ZooError("The file is empty. Get a new copy.")
    if not is_zic(data):
        raise ZooError("This is not a .zic file. Make one with `zoo compress`.")
    if (version := data[0] >> 1 & 7) != VERSION:
        raise ZooError(
            f"The file is damaged, or in format version {version}; this release reads "
            f"version {VERSION}. Upgrade zoo, or get a new copy."
        )
    bits = _SIDE_BITS[data[0] & 1]
    header_end = 2 + bits // 4
    payload_start = header_end + _CHECKSUM_BYTES
    if len(data) < payload_start:
        raise ZooError("The file was cut short inside its header. Get a new copy.")
    width, height = divmod(int.from_bytes(data[2:header_end], "big"), 1 << bits)
    checksum, payload = data[header_end:payload_start], data[payload_start:]
    return ZicFile(data[1], width + 1, height + 1, data[:header_end], checksum, payload)


def bits_per_pixel(file_length: int, width: int, height: int) -> float:
    return 8 * file_length / (width * height)


def bytes_at(bpp: float, width: int, height: int) -> int:
    return int(bpp * width * height / 8)
