"""Runs a recipe's stages in order, picking up wherever an earlier run stopped."""

import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import torch
from lightning import Trainer
from lightning.pytorch.loggers import CSVLogger

from zoo.components.trainable import Trainable
from zoo.errors import ZooWarning
from zoo.files import atomic
from zoo.methods.codec import is_training_only
from zoo.registry.checkpoint import TENSORS, load_tensors, write_tensors
from zoo.registry.loading import locate
from zoo.training.callbacks import SaveProgress, SeedEachStep, StopOnDivergence
from zoo.training.loaders import build_loaders
from zoo.training.recipe import Stage
from zoo.training.run_folder import PROGRESS, TRAINED, finished_stage, record
from zoo.training.tasks import build_task, task_config

# Lightning's advice on things that are deliberate here, and a deprecation inside it.
_NEEDLESS_WARNINGS = (
    ".*many workers",
    ".*before the epoch ended",
    ".*but have no `val_dataloader`",
    ".*not in the checkpoint",
    ".*LeafSpec",
)


def train(stages: Sequence[Stage]) -> None:
    for stage in stages:
        task_config(stage)  # a mistake in the last stage must not wait for the first to end
    record(stages)
    previous = None
    for stage in stages:
        if not (stage.folder / TRAINED).exists():
            _train_stage(stage, previous)
        previous = stage.folder / TRAINED


def _initialise(module: Trainable, names: Sequence[str]) -> None:
    """From checkpoints, imported parts or finished runs. What they lack stays as it was built."""
    fresh = {name for name in module.trained_state() if not is_training_only(name)}
    for name in names:
        folder, _ = locate(name)
        weights = folder / TENSORS if (folder / TENSORS).exists() else finished_stage(folder)[1]
        fresh -= load_tensors(module, weights, partly=True)
    if names and fresh:
        parts = ", ".join(sorted({name.partition(".")[0] for name in fresh}))
        warnings.warn(f"init leaves {len(fresh)} tensors untrained, in: {parts}.", ZooWarning, 2)


def _trainer(stage: Stage) -> Trainer:
    every = min(stage.trainer.checkpoint_every, stage.steps)
    precision: Any = stage.trainer.precision
    return Trainer(
        accelerator=stage.trainer.accelerator,
        devices=stage.trainer.devices,
        precision=precision,
        gradient_clip_val=stage.trainer.gradient_clip,
        max_steps=stage.steps,
        val_check_interval=every,
        check_val_every_n_epoch=None,
        num_sanity_val_steps=0,
        log_every_n_steps=min(50, every),
        logger=CSVLogger(stage.folder, name="logs"),
        callbacks=[
            SeedEachStep(stage.own_seed),
            StopOnDivergence(),
            SaveProgress(stage.folder / PROGRESS, every),
        ],
        enable_checkpointing=False,
        enable_model_summary=False,
        enable_progress_bar=sys.stdout.isatty(),
    )


def _train_stage(stage: Stage, previous: Path | None) -> None:
    torch.manual_seed(stage.own_seed)
    module: Trainable = build_task(stage).to(memory_format=torch.channels_last)
    module.optimizer_config = stage.optimizer
    if previous:
        load_tensors(module, previous, partly=True)
    else:
        _initialise(module, stage.init)

    progress, trainer = stage.folder / PROGRESS, _trainer(stage)
    steps_done = torch.load(progress, "cpu")["global_step"] if progress.exists() else 0
    training, *validation = build_loaders(stage, module, trainer, steps_done)
    with warnings.catch_warnings():
        for message in _NEEDLESS_WARNINGS:
            warnings.filterwarnings("ignore", message)
        trainer.fit(
            module.train(),
            training,
            validation or None,
            ckpt_path=progress if steps_done else None,
            weights_only=True,
        )
    if trainer.is_global_zero:
        with atomic(stage.folder / TRAINED) as partial:
            write_tensors(module.trained_state(), partial)
        progress.unlink(missing_ok=True)
    trainer.strategy.barrier()
