"""AV1, HEVC and VVC as still pictures. Their standards fix every decoded sample."""

import io
import os
import shutil
import subprocess
import tempfile
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import numpy as np
from PIL import Image, features

from zoo.bitstream.range_coding import invalid_payload
from zoo.components.anchors.base import Anchor
from zoo.components.anchors.yuv import from_planes, to_planes
from zoo.errors import ZooError
from zoo.framing.frame import padded_size
from zoo.io.files import user_path

VTM_VARIABLE = "ZOO_VTM_CONFIG"


def _samples(plane: Any, bits: int) -> np.ndarray:
    rows = np.frombuffer(plane, np.uint8 if bits == 8 else "<u2").reshape(plane.height, -1)
    samples = rows[:, : plane.width]
    return samples if bits == 8 else np.minimum((samples + 2) >> 2, 255).astype(np.uint8)


class _VideoAnchor(Anchor):
    decoder: str
    multiple, least = 1, 1  # of the coded picture's sides

    def coded_size(self, size: tuple[int, int]) -> tuple[int, int]:
        return padded_size(size, self.multiple, self.least)

    def decode(self, payload: bytes, size: tuple[int, int], quality: int | None) -> Image.Image:
        context: Any = av.CodecContext.create(self.decoder, "r")
        width, height = padded_size(self.coded_size(size), 128)
        context.options = {"max_pixels": str(width * height)}  # whatever the payload claims
        context.thread_count = 1
        try:
            frames = context.decode(av.Packet(payload)) if payload else []
            frame = (frames or context.decode(None))[0]
        except (av.FFmpegError, IndexError) as error:
            raise invalid_payload(f"it holds no {self.name} picture") from error
        bits = {"yuv420p": 8, "yuvj420p": 8, "yuv420p10le": 10}.get(frame.format.name)
        if not bits or (frame.width, frame.height) != self.coded_size(size):
            raise invalid_payload(f"its {self.name} picture has the wrong size or format")
        return from_planes([_samples(plane, bits) for plane in frame.planes], size)


class Av1(_VideoAnchor):
    """libaom, through Pillow. The payload is the AVIF file's `mdat` box."""

    decoder, qualities, default_quality = "libdav1d", range(101), 20

    def encode(self, picture: Image.Image, quality: int) -> bytes:
        if not features.check("avif"):
            raise ZooError("This Pillow was built without AVIF. Install its wheel from PyPI.")
        file = io.BytesIO()
        # libaom's output depends on whether it has threads, but not on how many.
        options = {"speed": 4, "max_threads": 2, "advanced": {"tune": "psnr"}}
        picture.save(file, "AVIF", quality=quality, **options)
        avif, start = file.getvalue(), 0
        while avif[start + 4 : start + 8] != b"mdat":
            start += int.from_bytes(avif[start : start + 4], "big")
        return avif[start + 8 :]


class Hevc(_VideoAnchor):
    """x265, through PyAV. Quality is the QP. The payload includes the parameter sets."""

    decoder, qualities, default_quality = "hevc", range(51, -1, -1), 42
    multiple, least = 2, 64

    def encode(self, picture: Image.Image, quality: int) -> bytes:
        width, height = self.coded_size(picture.size)
        context: Any = av.CodecContext.create("libx265", "w")
        context.width, context.height, context.pix_fmt = width, height, "yuv420p"
        context.time_base = Fraction(1)
        settings = f"qp={quality}:ipratio=1:info=0:vui-timing-info=0:pools=none:log-level=none"
        context.options = {"preset": "slow", "tune": "psnr", "x265-params": settings}
        planes = np.frombuffer(to_planes(picture, (width, height)), np.uint8).reshape(-1, width)
        packets = context.encode(av.VideoFrame.from_ndarray(planes, "yuv420p"))
        return b"".join(map(bytes, [*packets, *context.encode(None)]))


class Vvc(_VideoAnchor):
    """An installed vvenc or VTM. Quality is the QP. Decoding needs neither."""

    decoder, qualities, default_quality = "vvc", range(63, -1, -1), 47
    multiple, least = 8, 64

    def _command(self, width: int, height: int, quality: int) -> list[str]:
        if program := shutil.which("vvencapp"):
            return [
                *(program, "-i", "in.yuv", "-o", "out.266", "-s", f"{width}x{height}"),
                *("-c", "yuv420", "-f", "1", "-q", str(quality), "--qpa", "0", "--preset", "slow"),
                *("--additional", "IntraQPOffset=0"),  # its presets code this picture 3 lower
            ]
        program = shutil.which("EncoderApp") or shutil.which("EncoderAppStatic")
        if program and (config := os.environ.get(VTM_VARIABLE)):
            return [
                *(program, "-c", str(user_path(config).resolve()), "-i", "in.yuv", "-b", "out.266"),
                *("-wdt", str(width), "-hgt", str(height), "-fr", "1", "-f", "1"),
                *("-q", str(quality), "--InputBitDepth=8", "--InputChromaFormat=420"),
                "--IntraQPOffset=0",
            ]
        raise ZooError(
            "No VVC encoder is installed. Put vvencapp (github.com/fraunhoferhhi/vvenc) on the "
            f"PATH, or VTM's EncoderApp with {VTM_VARIABLE} set to its encoder_intra_vtm.cfg."
        )

    def encode(self, picture: Image.Image, quality: int) -> bytes:
        size = self.coded_size(picture.size)
        command = self._command(*size, quality)
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "in.yuv").write_bytes(to_planes(picture, size))
            run = subprocess.run(
                command, cwd=folder, capture_output=True, text=True, errors="replace"
            )
            if run.returncode or not Path(folder, "out.266").is_file():
                raise ZooError(f"{command[0]} failed: {(run.stderr or run.stdout)[-300:].strip()}")
            return Path(folder, "out.266").read_bytes()
