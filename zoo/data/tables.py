"""The rows of a metadata file: JSON Lines, CSV, JSON (COCO's too) or Parquet."""

import csv
import json
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice, product
from pathlib import Path
from typing import Any

from zoo.data import fields, parquet
from zoo.data.folders import suffix_of
from zoo.errors import ZooError
from zoo.io.files import read_text
from zoo.io.images import SUFFIXES

Row = dict[str, Any]
TABLES = (".jsonl", ".ndjson", ".json", ".csv", ".tsv", ".parquet")
_SEPARATORS = ",;\t|"
_TITLE_LINES = 30  # the most that may stand above a header


def _named(row: Any, place: str) -> Row:
    if not (isinstance(row, dict) and fields.file_in(row)):
        raise ZooError(f'{place}: expected {{"file_name": ..., "text": ...}}.')
    return row


def _json_lines(path: Path, text: str) -> Iterator[Row]:
    for number, line in enumerate(text.split("\n"), start=1):
        if line := line.strip():
            try:
                row = json.loads(line)
            except (ValueError, RecursionError) as error:
                raise ZooError(f"{path}, line {number}, is not JSON ({error}).") from error
            yield _named(row, f"{path}, line {number}")


def _coco(document: Row, path: Path) -> Iterator[Row]:
    """The photos lie in the split's folder, as COCO unpacks, or beside the file."""
    texts: dict[Any, list[str]] = defaultdict(list)
    for note in document.get("annotations") or ():
        texts[note.get("image_id")] += fields.captions_in(note)
    images, split = document["images"], path.stem.rpartition("_")[2]
    places = (
        "",
        f"../{split}/",
        f"{split}/",
        f"../images/{split}/",
        "images/",
        "../images/",
        "../",
    )
    names = [fields.file_in(image) for image in images[:100]]
    place = max(places, key=lambda p: sum((path.parent / f"{p}{n}").is_file() for n in names))
    for image in images:
        name = place + str(fields.file_in(_named(image, f"{path}, under images")))
        yield {"file_name": name, "text": texts.get(image.get("id")) or fields.captions_in(image)}


def _json(path: Path, text: str) -> Iterator[Row]:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        document = None
    if isinstance(document, list):
        yield from (_named(row, f"{path}, item {n}") for n, row in enumerate(document, start=1))
    elif not isinstance(document, dict) or fields.file_in(document):
        yield from _json_lines(path, text)
    elif isinstance(document.get("images"), list):
        try:
            yield from _coco(document, path)
        except (TypeError, AttributeError) as error:
            raise ZooError(f"{path} is not in COCO's layout ({error}).") from error
    else:  # by file name
        for name, said in document.items():
            yield (said if isinstance(said, dict) else {"text": said}) | {"file_name": name}


def _cells(line: str, separator: str) -> list[str]:
    return [
        cell.strip()
        for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    ]


def _layout(path: Path, lines: list[str]) -> tuple[int, str, list[str]]:
    """Where the rows start, what separates their cells, and the columns' names."""
    guesses = [
        (number, separator, _cells(line, separator))
        for (number, line), separator in product(enumerate(lines[:_TITLE_LINES]), _SEPARATORS)
    ]
    is_photo = [any(suffix_of(cell) in SUFFIXES for cell in cells) for *_, cells in guesses]
    first_row = guesses[is_photo.index(True)][0] if any(is_photo) else _TITLE_LINES
    headers = [guess for guess in guesses if guess[0] < first_row and fields.file_keys(guess[2])]
    if headers:
        number, separator, names = max(
            headers, key=lambda g: (bool(fields.text_keys(g[2])), len(g[2]))
        )
        return number + 1, separator, names
    for number, separator, cells in guesses:  # no header: a photo, and perhaps its caption
        is_pair = 0 < len(cells) <= 2 and suffix_of(cells[0]) in SUFFIXES
        if is_pair and not any(line.strip() for line in lines[:number]):
            return number, separator, ["file_name", "text"]
    raise ZooError(f"{path} has no column for the photos' names. Head one with file_name.")


def _separated(path: Path, text: str) -> Iterator[Row]:
    lines = text.split("\n")
    start, separator, names = _layout(path, lines)
    if twice := [
        n for n in (*fields.file_keys(names), *fields.text_keys(names)) if names.count(n) > 1
    ]:
        raise ZooError(f"{path} has two columns named {twice[0]}. Rename one.")
    body = (f"{line}\n" for line in islice(lines, start, None))
    rows = csv.reader(body, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        for cells in rows:
            if any(map(str.strip, cells[len(names) :])):
                raise csv.Error(f"it has more cells than the header's {len(names)}")
            row = dict(zip(names, cells, strict=False))
            if any(map(str.strip, cells)) and cells != names:
                if not fields.file_in(row):
                    raise csv.Error("it names no photo")
                yield row
    except csv.Error as error:
        raise ZooError(
            f"{path}, line {start + rows.line_num}: {error}. Put a caption that holds "
            f"{separator!r} or a quote in double quotes, and double its own quotes."
        ) from error


def rows_of(path: Path) -> Iterator[Row]:
    """Each names a file."""
    suffix = path.suffix.lower()
    if suffix == ".parquet":
        return (_named(row, f"{path}, row {n}") for n, row in enumerate(parquet.rows(path), 1))
    read = {".jsonl": _json_lines, ".ndjson": _json_lines, ".json": _json}.get(suffix, _separated)
    return read(path, read_text(path))
