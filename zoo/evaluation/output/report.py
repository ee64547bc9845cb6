"""One HTML file that needs nothing else."""

import base64
import io
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, StrictUndefined
from PIL import Image

from zoo.evaluation.output import plots, tables
from zoo.evaluation.results import Results
from zoo.io.images import read_image

_LONGEST_SIDE = 768  # of a larger picture, the middle is shown, so that pixels stay as decoded


def _address(kind: str, data: bytes) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"


def _lossless(picture: Image.Image) -> str:
    left, top = (max(0, side - _LONGEST_SIDE) // 2 for side in picture.size)
    right, bottom = (
        min(picture.width, left + _LONGEST_SIDE),
        min(picture.height, top + _LONGEST_SIDE),
    )
    file = io.BytesIO()
    picture.crop((left, top, right, bottom)).save(file, "WEBP", lossless=True, quality=30, method=2)
    return _address("webp", file.getvalue())


def _scene(results: Results, index: int) -> dict[str, Any]:
    subject = results.subjects[index]
    versions = [{"name": "Original", "figures": "", "source": _lossless(subject.picture())}]
    for result in results.points:
        row = result.rows[index]
        figures = [f"{row['bytes']:.0f} bytes"]
        figures += [
            f"{m.title} {row[m.name]:.{m.digits}f}" for m in results.metrics if m.name in row
        ]
        source = _lossless(read_image(result.items[index].picture))
        versions.append(
            {"name": result.point.name, "figures": ", ".join(figures), "source": source}
        )
    return {"name": subject.name, "caption": subject.caption, "versions": versions}


def html(results: Results, pictures: int) -> str:
    count = min(pictures, len(results.subjects))
    # Evenly spread, so that nobody picks the flattering ones.
    shown = ((np.arange(count) + 0.5) * len(results.subjects) / max(count, 1)).astype(int)
    bd_table, footnotes = tables.bd_rates(results)
    template = Path(__file__).with_name("report.html").read_text("utf-8")
    page = Environment(autoescape=True, undefined=StrictUndefined).from_string(template)
    return page.render(
        results=results,
        means=tables.means(results),
        bd_table=bd_table,
        footnotes=footnotes,
        plots=[
            (m.title, _address("svg+xml", plots.svg(results, m).encode(errors="replace")))
            for m in results.metrics
        ],
        scenes=[_scene(results, index) for index in shown],
        has_nano=any(curve.endswith("-nano") for curve in results.curves),
    )
