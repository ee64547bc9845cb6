"""Gives a folder's photos what its tables and sidecar files say of them."""

import json
import os
import posixpath
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from zoo.data import fields
from zoo.data.folders import suffix_of
from zoo.data.photos import Photo
from zoo.data.tables import rows_of
from zoo.errors import ZooError, warn
from zoo.io.files import expanded, read_text
from zoo.io.images import SUFFIXES

METADATA = "metadata.jsonl"
_TABLE = re.compile(
    r"(?i)(.*/)?(meta_?data\.(jsonl?|ndjson|[ct]sv|parquet)"
    r"|captions?(_\w+)?\.(jsonl?|[ct]sv)|captions\.txt)"
)
_SIDECARS = (".txt", ".caption", ".TXT")


def _warn(message: str) -> None:
    warn(message)


def _stem(name: str) -> str:
    return name.rpartition(".")[0] if suffix_of(name) in SUFFIXES else name


def _loosely(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


class Catalogue:
    """Photos by their names relative to a folder."""

    def __init__(self, folder: Path, names: Iterable[str], caption_key: str | None) -> None:
        self.folder, self.caption_key = folder, caption_key
        self._prefix = f"{folder}{os.sep}" if folder != Path() else ""
        self.photos: dict[str, Photo] = {}
        for name in names:
            self.add(name)

    def add(self, name: str) -> Photo:
        if name not in self.photos:
            is_whole = name.startswith(("/", "~")) or name[1:3] == ":/"
            place = str(self.folder / expanded(name)) if is_whole else self._prefix + name
            self.photos[name] = Photo(place)
        return self.photos[name]

    @cached_property
    def _by_loose_name(self) -> dict[str, Photo | None]:
        """For tables made on a system that ignores letter case, or without endings."""
        found: dict[str, Photo | None] = {}
        for name, photo in self.photos.items():
            for key in {_loosely(name), _loosely(_stem(name))}:
                found[key] = None if key in found else photo
        return found

    def _find(self, name: str) -> Photo | None:
        if name not in self.photos and (".." in name or posixpath.isabs(name)):
            name = Path(os.path.relpath(self.folder / name, self.folder)).as_posix()
        return self.photos.get(name) or self._by_loose_name.get(_loosely(name))

    def read_table(self, table: Path, find: Callable[[str], Photo | None], whole: bool) -> None:
        """`whole` says that every row should match a photo."""
        rows, unmatched, has_text, keys = 0, [], False, list[str]()
        for row in rows_of(table):
            name, rows, keys = str(fields.file_in(row)), rows + 1, keys or list(row)
            if photo := find(name):
                photo.describe(row, self.caption_key)
                has_text = has_text or bool(photo.texts)
            else:
                unmatched.append(name)
        if unmatched and whole:
            _warn(
                f"{table}: {len(unmatched)} of {rows} rows match no photo, such as "
                f"{unmatched[0]}. Names are taken from the file's own folder."
            )
        others = [key for key in keys if fields.plain(key) not in ("label", "box")]
        if (
            len(others) > 1
            and len(unmatched) < rows
            and not has_text
            and not fields.text_keys(keys)
        ):
            _warn(
                f"{table} has no caption among {', '.join(map(str, keys))}. Name that column "
                "text, or set data.caption_key in the recipe."
            )

    def read_tables(self, names: Collection[str], whole: bool = True) -> None:
        """The nearest to a photo comes first. Only the main one's faults end a job."""
        for name in sorted(
            names, key=lambda n: (n.startswith(".."), -n.count("/"), n != METADATA, n)
        ):
            place = name[: name.rfind("/") + 1]

            def find(own: str, place: str = place) -> Photo | None:
                return self._find(own if own.startswith("/") else place + own)

            try:
                self.read_table(self.folder / name, find, whole and not name.startswith(".."))
            except ZooError as error:
                if name == METADATA:
                    raise
                _warn(f"{error} Its other captions are not used.")

    def read_sidecars(self, exists: Callable[[str], bool]) -> set[str]:
        """`a.txt` or `a.jpg.txt` beside `a.jpg`, or else such a JSON file. Return those found."""
        used = set()
        for name, photo in self.photos.items():
            starts = () if photo.texts else (_stem(name), name)
            endings = (*_SIDECARS, ".json")
            own = next((s + e for e in endings for s in starts if exists(s + e)), None)
            if own is None:
                continue
            used.add(own)
            path = photo.place.removesuffix(name) + own
            with suppress(ZooError, ValueError, TypeError, OSError):
                if own.endswith(".json"):
                    photo.describe(dict(json.loads(read_text(Path(path)))), self.caption_key)
                elif os.stat(path).st_size:  # noqa: PTH116
                    photo.sidecar = path
        return used


def tables_among(names: Iterable[str]) -> list[str]:
    return [name for name in names if _TABLE.fullmatch(name)]


def tables_above(folder: Path) -> list[str]:
    """A split's folder is often described from the one above it, as COCO's are."""
    names = (METADATA, "metadata.csv", f"annotations/captions_{folder.resolve().name}.json")
    return [f"../{name}" for name in names if (folder / ".." / name).is_file()]
