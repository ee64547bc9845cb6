"""Parquet files as the Hub stores data sets, read a few rows at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from zoo.data import fields
from zoo.data.photos import Photo
from zoo.errors import ZooError

_ROWS_AT_ONCE = 8  # each may hold megabytes


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import pyarrow.parquet

    try:
        # With a buffer it reads a page at a time, and not the whole group of rows.
        with pyarrow.parquet.ParquetFile(path, buffer_size=1 << 20, pre_buffer=False) as file:
            yield file
    except (OSError, pyarrow.ArrowException) as error:
        raise ZooError(f"{path} could not be read as Parquet: {error}") from error


def _photo_column(file: Any) -> str | None:
    def holds_files(kind: Any) -> bool:
        parts = {kind.field(index).name for index in range(kind.num_fields)}
        return "bytes" in parts or str(kind).endswith(("binary", "binary_view"))

    found = [column.name for column in file.schema_arrow if holds_files(column.type)]
    return next(iter(fields.file_keys(found) or found), None)


def holds_photos(path: Path) -> bool:
    """Otherwise it can only name them."""
    with _opened(path) as file:
        return _photo_column(file) is not None


def group_count(path: Path) -> int:
    with _opened(path) as file:
        return int(file.num_row_groups)


def rows(path: Path) -> Iterator[dict[str, Any]]:
    with _opened(path) as file:
        for batch in file.iter_batches(4096, use_threads=False):
            yield from batch.to_pylist()


def photos_in(path: Path, group: int | None, caption_key: str | None) -> Iterator[Photo]:
    """Of one group of rows, or of all. Where the file is damaged, the rest is one bad photo."""
    try:
        with _opened(path) as file:
            column, groups = _photo_column(file), None if group is None else [group]
            if column is None:
                raise ZooError(f"{path} has no column of photos.")
            number = sum(file.metadata.row_group(g).num_rows for g in range(group or 0))
            for batch in file.iter_batches(_ROWS_AT_ONCE, groups, use_threads=False):
                for row in batch.to_pylist():
                    yield _photo(path, number, row.pop(column), row, caption_key)
                    number += 1
    except ZooError as error:
        yield Photo(f"{path}#the rest of the file", fault=str(error))


def _photo(path: Path, number: int, image: Any, row: dict[str, Any], key: str | None) -> Photo:
    stored = image if isinstance(image, dict) else {"bytes": image}
    elsewhere = stored["bytes"] is None and stored.get("path")
    place = str(path.parent / elsewhere) if elsewhere else f"{path}#{number}"
    photo = Photo(place, data=None if elsewhere else stored["bytes"] or b"")
    photo.describe(row, key)
    return photo
