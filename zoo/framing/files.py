"""A whole .zic file: the container around a payload that starts with the frame."""

from collections.abc import Callable

from zoo.bitstream import container
from zoo.bitstream.range_coding import Reader, Writer
from zoo.framing.frame import Frame


def write_file(fingerprint: bytes, frame: Frame, write: Callable[[Writer], None]) -> bytes:
    writer = Writer()
    frame.write(writer)
    write(writer)
    return container.pack(fingerprint, *frame.size, writer.finish())


def open_file(
    file: container.ZicFile,
    fingerprint: bytes,
    name: str,
    frame_for: Callable[[tuple[int, int]], Frame],
) -> tuple[Frame, Reader]:
    """Refuses a damaged file, or one that the model of this name did not write."""
    file.verify(fingerprint, name)
    reader = Reader(file.payload)
    return frame_for((file.width, file.height)).read(reader), reader
