"""What a row of metadata says, under any of the usual keys."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

_FILE_KEYS = (
    *("file_name", "filename", "image_file_name", "image_path", "file_path", "filepath"),
    *(
        "image_name",
        "image_file",
        "image_filename",
        "image",
        "img",
        "file",
        "path",
        "photo",
        "name",
    ),
)
_TEXT_KEYS = (
    *("text", "caption", "captions", "texts", "prompt", "description", "sentences", "sentence"),
    *("txt", "alt_text", "image_caption", "raw", "comment"),
)


def plain(key: Any) -> str:
    """`File Name`, `fileName` and `file-name` are one key."""
    return re.sub(r"[\W_]", "", str(key).lower())


@lru_cache(maxsize=256)
def _present(keys: tuple[Any, ...], wanted: tuple[str, ...]) -> list[Any]:
    spelt = {plain(key): key for key in reversed(keys)}
    return [spelt[name] for name in dict.fromkeys(map(plain, wanted)) if name in spelt]


def file_keys(keys: Iterable[Any]) -> list[Any]:
    return _present(tuple(keys), _FILE_KEYS)


@lru_cache(maxsize=256)
def _text_keys(keys: tuple[Any, ...], chosen: str | None) -> list[Any]:
    if chosen:
        return _present(keys, (chosen,))
    return _present(keys, _TEXT_KEYS) or [
        key for key in keys if re.search(r"captions?\d*$", plain(key))
    ]


def text_keys(keys: Iterable[Any], chosen: str | None = None) -> list[Any]:
    return _text_keys(tuple(keys), chosen)


def value_of(row: Mapping[str, Any], key: str) -> Any:
    found = _present(tuple(row), (key,))
    return row[found[0]] if found else None


def portable(name: str) -> str:
    name = name.strip().replace("\\", "/")
    return re.sub(r"(?<![^/])\./|(?<=/)/", "", name) if "./" in name or "//" in name else name


def file_in(row: Mapping[str, Any]) -> str | None:
    for key in file_keys(row):
        name = file_in(row[key]) if isinstance(row[key], dict) else row[key]
        if isinstance(name, str) and name.strip():
            return portable(name)
    return None


def _texts(value: Any) -> tuple[str, ...]:
    if isinstance(value, dict):
        return captions_in(value)
    if isinstance(value, list | tuple):
        return tuple(text for item in value for text in _texts(item))
    if isinstance(value, bytes):
        value = value.decode("utf-8-sig", "replace")
    text = "" if value is None or value != value else str(value).strip()  # the latter is NaN
    return (text,) if text else ()


def captions_in(row: Mapping[str, Any], chosen: str | None = None) -> tuple[str, ...]:
    """Those under the first key that has any, here or else in a nested record."""
    for key in text_keys(row, chosen):
        if texts := _texts(row[key]):
            return texts
    nested = (captions_in(part, chosen) for part in row.values() if isinstance(part, dict))
    return next(filter(None, nested), ())


def class_number(label: Any) -> int:
    """From 3, 3.0 or "3". Anything else, such as a class's name, counts as no class."""
    match = label is not None and re.fullmatch(r"\s*([0-9]{1,9})(\.0*)?\s*", str(label))
    return int(match[1]) if match else -1
