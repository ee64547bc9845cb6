"""An export on disk: `portable.json`, the networks, and the context model's weights."""

import json
import os
import zlib
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

from zoo.errors import ZooError
from zoo.io.files import read_bytes, user_path

MANIFEST, CONTEXT, VERSION = "portable.json", "context.npz", 1


def is_export(folder: str | os.PathLike[str]) -> bool:
    return os.path.isfile(user_path(folder) / MANIFEST)  # noqa: PTH113 (Path's can raise)


def _checksum(record: Any) -> int:
    return zlib.crc32(json.dumps(record, sort_keys=True).encode())


@dataclass(frozen=True)
class Manifest:
    name: str
    sha256: str  # the PyTorch model's fingerprint, which files are tied to
    tile: int
    sends_colour: bool
    grading: dict[str, Any]
    slices: list[int]
    passes: list[int]
    noise: list[int]  # its channels, and its samples across one cell
    realism: float
    files: dict[str, int]  # each one's CRC-32: a damaged network would give a wrong picture

    def save(self, folder: Path) -> None:
        record = {"version": VERSION, "model": asdict(self), "checksum": _checksum(asdict(self))}
        (folder / MANIFEST).write_text(json.dumps(record, indent=1))

    @classmethod
    def load(cls, folder: Path) -> Self:
        if not is_export(folder):
            raise ZooError(
                f"{folder} has no {MANIFEST}. Make it with: zoo export onestep {folder} --onnx"
            )
        try:
            record = json.loads(read_bytes(folder / MANIFEST))
            if record["version"] != VERSION:
                raise ZooError(
                    f"{folder} is an export of version {record['version']}, and this release "
                    f"reads version {VERSION}. Upgrade zoo."
                )
            if record["checksum"] == _checksum(record["model"]):
                return cls(**record["model"])
        except (ValueError, KeyError, TypeError) as error:
            raise _damaged(folder / MANIFEST) from error
        raise _damaged(folder / MANIFEST)

    def read(self, path: Path) -> bytes:
        data = read_bytes(path)
        if zlib.crc32(data) != self.files.get(path.name):
            raise _damaged(path)
        return data


def _damaged(path: Path) -> ZooError:
    return ZooError(f"{path} is damaged, or belongs to another export. Get a new copy.")
