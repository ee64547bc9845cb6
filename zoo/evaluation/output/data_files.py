"""The results for other programs."""

import csv
import io
import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from zoo.evaluation.results import Results

_COMPRESSAI_NAMES = {
    "psnr": "psnr-rgb",
    "ms_ssim": "ms-ssim-rgb",
    "encode_s": "encoding_time",
    "decode_s": "decoding_time",
}


def _cell(value: Any) -> Any:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    if isinstance(value, float):
        return f"{value:.7g}"
    if isinstance(value, str) and re.match(r"\s*[=+\-@＝＋－＠]|[\t\r\n]", value):
        return f"'{value}"
    return value


def _csv(rows: Sequence[Mapping[str, Any]]) -> str:
    file = io.StringIO()
    names = list(dict.fromkeys(name for row in rows for name in row))
    # Quoted, so that a spreadsheet that splits at semicolons cannot start a cell inside a text.
    writer = csv.DictWriter(file, names, quoting=csv.QUOTE_ALL, lineterminator="\n")
    writer.writeheader()
    writer.writerows({name: _cell(value) for name, value in row.items()} for row in rows)
    return file.getvalue()


def per_image_csv(results: Results) -> str:
    return _csv(
        [
            {"curve": result.point.curve, "codec": result.point.name, "image": subject.name}
            | row
            | ({"caption": subject.caption} if subject.caption else {})
            for result in results.points
            for subject, row in zip(results.subjects, result.rows, strict=True)
        ]
    )


def summary_csv(results: Results) -> str:
    return _csv(
        [{"curve": r.point.curve, "codec": r.point.name, **r.means} for r in results.points]
    )


def compressai_json(results: Results) -> dict[str, str]:
    """A file for each curve, as `python -m compressai.utils.plot` reads them."""
    files: dict[str, str] = {}
    for curve, points in results.curves.items():
        shared = [name for name in points[0].means if all(name in point.means for point in points)]
        columns = {
            _COMPRESSAI_NAMES.get(name, name): [round(point.means[name], 7) for point in points]
            for name in shared
        }
        record = {
            "name": curve,
            "description": f"zoo benchmark: {results.suite.name}",
            "results": columns,
        }
        stem = re.sub(r"[^\w-]+", "_", curve)[-80:]
        while f"curves/{stem}.json" in files:
            stem += "_"
        files[f"curves/{stem}.json"] = json.dumps(record, indent=2) + "\n"
    return files
