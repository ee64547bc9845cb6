"""The page's layout, and what each control does."""

import tempfile
import warnings
from collections.abc import Callable
from functools import lru_cache, partial
from html import escape
from pathlib import Path
from typing import Any

import gradio as gr

from zoo.cli.app.visit import Visit, takes_realism, takes_region
from zoo.cli.models import NANO_NOTE
from zoo.errors import ZooError, ZooWarning
from zoo.evaluation.demo import Panel
from zoo.registry import catalog
from zoo.registry.choice import DEFAULT_MODEL
from zoo.registry.loading import load_codec, usable_device

STYLE = """
.gradio-container { max-width: 80rem !important; margin: 0 auto; }
#message p { margin: .2rem 0; overflow-wrap: anywhere; }
#message [role=alert] { border-left: 4px solid #c62828; padding: .5rem .8rem; }
"""
_ORIGINAL, _AV1 = "The original", "AV1 at equal bytes"
_PROMPT = "Drop a photo to compress it, or a .zic file to decode it."


def paragraph(text: str, role: str = "status") -> str:
    return f'<p role="{role}">{escape(text)}</p>'


def _describe(side: str, panel: Panel) -> str:
    return paragraph(f"{side}{panel.title}. {panel.figures.replace('  ', ', ')}")


def build_page(folder: Path, device: str | None) -> gr.Blocks:
    """`folder` takes the files that are offered for download."""
    on_device = partial(load_codec, device=usable_device(device), dtype=None, backbone=None)
    load, default = lru_cache(maxsize=4)(on_device), catalog.find(DEFAULT_MODEL)
    names = [entry.name for entry in catalog.current(catalog.entries()) if entry.is_at_hand]
    assert default is not None

    with gr.Blocks(title="zoo", analytics_enabled=False) as page:
        state = gr.State(Visit())
        gr.Markdown(f"# zoo: a photo in a few hundred bytes\n{NANO_NOTE}")
        with gr.Row():
            with gr.Column(scale=1, min_width=280):
                dropped = gr.File(label="Photo or .zic file", height=150, elem_id="dropped")
                model = gr.Dropdown(names, value=default.name, label="Model", filterable=False)
                budget = gr.Slider(20, 5000, 1000, step=1, precision=0, label="Bytes, at most")
                realism = gr.Slider(0, 1, 1, step=0.05, label="Realism", info="0 invents nothing")
                with gr.Column(visible=False, min_width=0) as marking:
                    gr.Markdown("Click two corners of what matters most.")
                    photo = gr.Image(
                        show_label=False, interactive=False, buttons=[], elem_id="photo"
                    )
                    clear = gr.Button("Clear the region", size="sm")
            with gr.Column(scale=2, min_width=280):
                message = gr.HTML(paragraph(_PROMPT), elem_id="message")
                pair = gr.ImageSlider(
                    format="png",
                    show_label=False,
                    interactive=False,
                    max_height=800,
                    elem_id="pair",
                )
                rival = gr.Radio([_ORIGINAL, _AV1], value=_ORIGINAL, label="Compare with")
                download = gr.DownloadButton("Download the .zic file", interactive=False)

        def result(visit: Visit, given: dict[Any, Any]) -> dict[Any, Any]:
            visit.encode(load, given[model], given[budget])
            if not visit.data:
                return {message: paragraph(_PROMPT), pair: None}
            ours, theirs = visit.decoded(load, given[realism]), visit.rival(given[rival] == _AV1)
            path = Path(tempfile.mkdtemp(dir=folder), f"{visit.stem}.zic")
            path.write_bytes(visit.data)
            sides = [("Left: ", theirs), ("Right: ", ours)] if theirs else [("Decoded by ", ours)]
            return {
                message: "".join(_describe(*side) for side in sides),
                pair: ((theirs or ours).picture, ours.picture),
                download: gr.update(value=str(path), interactive=True),
            }

        def controls(visit: Visit, given: dict[Any, Any]) -> dict[Any, Any]:
            is_file = visit.photo is None and bool(visit.data)
            codec = load(visit.model if is_file else given[model])
            return {
                **{
                    control: gr.update(interactive=not is_file)
                    for control in (model, budget, rival)
                },
                realism: gr.update(interactive=takes_realism(codec)),
                marking: gr.update(visible=visit.photo is not None and takes_region(codec)),
                photo: visit.marked_photo(),
            }

        def refresh(given: dict[Any, Any], fresh: Callable[[], Visit] | None = None) -> Any:
            visit = Visit() if fresh else given[state]
            shown: dict[Any, Any] = {download: gr.update(value=None, interactive=False)}
            with warnings.catch_warnings(record=True) as notes:
                warnings.simplefilter("always", ZooWarning)
                try:
                    visit = fresh() if fresh else visit
                    shown |= result(visit, given) | controls(visit, given)
                except ZooError as error:
                    shown |= {message: paragraph(str(error), "alert"), pair: None}
                    shown |= {marking: gr.update(visible=False)} if fresh else {}
            own = (str(note.message) for note in notes if note.category is ZooWarning)
            return shown | {state: visit, message: shown[message] + "".join(map(paragraph, own))}

        def drop(given: dict[Any, Any]) -> Any:
            return refresh(
                given, partial(Visit.of, Path(given[dropped])) if given[dropped] else Visit
            )

        def mark(given: dict[Any, Any], click: gr.SelectData) -> Any:
            given[state].mark(tuple(click.index))
            return refresh(given) if given[state].box else {photo: given[state].marked_photo()}

        def unmark(given: dict[Any, Any]) -> Any:
            given[state].corners = []
            return refresh(given)

        chosen = {state, dropped, model, budget, realism, rival}
        shown = [state, model, budget, realism, rival, marking, photo, message, pair, download]
        for triggers, action in (
            ([dropped.change], drop),
            ([page.load, model.input, budget.change, realism.change, rival.input], refresh),
            ([photo.select], mark),
            ([clear.click], unmark),
        ):
            gr.on(
                triggers,
                action,
                chosen,
                shown,
                trigger_mode="multiple" if action is mark else "always_last",
                show_progress_on=pair,
                concurrency_id="networks",  # one at a time
                api_visibility="private",
            )
    return page
