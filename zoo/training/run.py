"""Runs a recipe's stages in order, after a rehearsal of all that could fail hours in."""

import gc
import shutil
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from lightning.pytorch.utilities import rank_zero_only

from zoo.errors import ZooError, ZooWarning
from zoo.registry.checkpoint import TENSORS
from zoo.registry.loading import load_codec
from zoo.training.export import export
from zoo.training.loaders import Source, Sources
from zoo.training.recipe import Stage
from zoo.training.run_folder import TRAINED, record
from zoo.training.signals import Stopped
from zoo.training.stage import train_stage
from zoo.training.tasks import task_config

_WORTH_REHEARSING = 20  # steps; a shorter stage shows its own faults as soon
_REHEARSAL = ".rehearsal"


def train(stages: Sequence[Stage]) -> None:
    for stage in stages:
        task_config(stage)  # a mistake in the last stage must not wait for the first to end
    record(stages)
    done = next((n for n, s in enumerate(stages) if not (s.folder / TRAINED).exists()), len(stages))
    previous = stages[done - 1].folder / TRAINED if done else None
    sources = Sources(Path(stages[-1].output))
    for stage in stages[done : done + 1]:
        _source(stage, sources)  # before the rehearsal, which hides warnings
    if any(s.trainer.rehearse and s.steps > _WORTH_REHEARSING for s in stages[done:]):
        _rehearse(stages[done:], previous, sources)
    for stage in stages[done:]:
        if not (stage.folder / TRAINED).exists():
            train_stage(stage, previous, _source(stage, sources))
            gc.collect()  # or this stage's model stays while the next is built
        previous = stage.folder / TRAINED


def _source(stage: Stage, sources: Sources) -> Source:
    text = getattr(task_config(stage), "text", None)
    return sources.of(stage.data, stage.task == "denoiser" or bool(text and text.coding != "none"))


def _rehearse(stages: Sequence[Stage], previous: Path | None, sources: Sources) -> None:
    """One step, validation and save of each stage, and then an export, in a folder of its own."""
    scratch = Path(stages[-1].output) / _REHEARSAL
    brief = [replace(stage, steps=1, output=str(scratch)) for stage in stages]
    rank_zero_only(print)("Rehearsing each stage, validation, saving and export", flush=True)
    record(brief, afresh=True)
    try:
        with warnings.catch_warnings(action="ignore", category=ZooWarning):  # the run repeats them
            for stage in brief:
                train_stage(stage, previous, _source(stage, sources), rehearsal=True)
                previous = stage.folder / TRAINED
                gc.collect()
            _export_and_open(scratch)
    except Stopped:
        raise
    except ZooError as error:
        raise ZooError(f"In a rehearsal of stage {stage.name!r}: {error}") from error
    finally:
        rank_zero_only(shutil.rmtree)(scratch, ignore_errors=True)


@rank_zero_only
def _export_and_open(run: Path) -> None:
    exported = run / "exported"
    shutil.rmtree(exported, ignore_errors=True)
    export(run, exported)
    gc.collect()
    if (exported / TENSORS).exists():
        load_codec(exported, None, None, None)
