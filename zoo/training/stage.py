"""Trains one stage, picking up wherever an earlier job stopped."""

import sys
import warnings
from collections.abc import Sequence
from fnmatch import filter as matching
from pathlib import Path

import torch
from lightning import Callback, Trainer
from lightning.pytorch.loggers import CSVLogger, TensorBoardLogger

from zoo.components.compiling import compile_networks
from zoo.errors import ZooError, warn
from zoo.io.files import atomic
from zoo.io.memory import reuse_freed_memory
from zoo.learning.trainable import Trainable
from zoo.registry.catalog import with_any_meaning
from zoo.registry.checkpoint import TENSORS, borrow_tensors, load_tensors, write_tensors
from zoo.registry.loading import locate
from zoo.training import distribution
from zoo.training.callbacks import SaveProgress, SeedEachStep, StopOnDivergence
from zoo.training.loaders import Source, StageData
from zoo.training.recipe import Stage
from zoo.training.reporting import CodeRealFiles, CountSkipped, PrintProgress
from zoo.training.run_folder import PROGRESS, TRAINED, finished_stage
from zoo.training.signals import stop_requests
from zoo.training.tasks import build_task

# Lightning's advice on things that are deliberate here, and a deprecation inside it.
_NEEDLESS_WARNINGS = (
    ".*many workers",
    ".*before the epoch ended",
    ".*Total length of `DataLoader` across ranks is zero",
    ".*smaller than the logging interval",
    ".*find_unused_parameters=True was specified",
    ".*sync_dist=True",
    ".*module.s. in eval mode",
    ".*not in the checkpoint",
    ".*LeafSpec",
)


def _weights(name: str) -> Path:
    folder, _ = locate(name)
    files = (path for path in (folder, folder / TENSORS) if path.is_file())
    return next(files, None) or finished_stage(folder)[1]


def _initialise(module: Trainable, init: Sequence[str], borrow: Sequence[str] = ()) -> None:
    """From checkpoints, imported parts or finished runs. What they lack stays as it was built."""
    left_out = module.training_only()
    fresh = {name for name in module.trained_state() if not name.startswith(left_out)}
    for name in borrow:
        fresh -= borrow_tensors(module, _weights(name))
    for name in init:
        fresh -= with_any_meaning(name, lambda n: load_tensors(module, _weights(n), partly=True))
    if (init or borrow) and fresh:
        parts = ", ".join(sorted({name.partition(".")[0] for name in fresh}))
        key = "init" if init else "borrow"
        warn(f"{key} leaves {len(fresh)} tensors untrained, in: {parts}.")
    elif random := [p for p in module.pretrained_parts() if any(n.startswith(p) for n in fresh)]:
        warn(f"The {random[0]} is frozen with random weights. Set init.")


def _freeze_all_but(module: Trainable, patterns: Sequence[str]) -> None:
    trained = {name: p for name, p in module.named_parameters() if p.requires_grad}
    if idle := [pattern for pattern in patterns if not matching(trained, pattern)]:
        parts = ", ".join(sorted({f"{name.partition('.')[0]}.*" for name in trained}))
        raise ZooError(f"only: {idle[0]!r} matches nothing that this stage trains: {parts}")
    for name in trained.keys() - {n for pattern in patterns for n in matching(trained, pattern)}:
        trained[name].requires_grad_(False)


def _trainer(stage: Stage, data: StageData, saving: SaveProgress, quiet: bool) -> Trainer:
    config, every, on_terminal = stage.trainer, saving.every, sys.stdout.isatty()
    callbacks: list[Callback] = [
        SeedEachStep(stage.own_seed),
        StopOnDivergence(),
        saving,
        CountSkipped(stage.folder / "skipped.txt", data.source.skipped),
    ]
    if config.strategy != "fsdp":  # sharded weights exist only inside a step
        callbacks.append(
            CodeRealFiles(data.validation, config.coded_images, stage.folder / "samples")
        )
    if not (on_terminal or quiet):
        callbacks.append(PrintProgress(stage.name))
    trainer = distribution.build_trainer(
        config,
        max_steps=stage.steps,
        check_val_every_n_epoch=None,
        limit_val_batches=1.0 if len(data.validation) else 0,
        num_sanity_val_steps=0,
        log_every_n_steps=min(50, every),
        logger=[
            CSVLogger(stage.folder, "logs"),
            TensorBoardLogger(stage.folder, "tensorboard", "", default_hp_metric=False),
        ],
        callbacks=callbacks,
        enable_checkpointing=False,
        enable_model_summary=False,
        enable_progress_bar=on_terminal and not quiet,
    )
    passes = distribution.accumulation(
        stage.data.batch_size, trainer.world_size, config.micro_batch
    )
    trainer.accumulate_grad_batches, trainer.val_check_interval = passes, every * passes
    return trainer


def train_stage(
    stage: Stage, previous: Path | None, source: Source, rehearsal: bool = False
) -> None:
    torch.manual_seed(stage.own_seed)
    module, progress = build_task(stage), stage.folder / PROGRESS
    module.optimizer_config = stage.optimizer
    if previous:
        load_tensors(module, previous, partly=True)
    else:
        _initialise(module, stage.init, stage.borrow)
    if stage.only:
        _freeze_all_but(module, stage.only)
    distribution.prepare(module, stage.trainer)

    resumes = progress.exists() and not rehearsal
    steps_done = torch.load(progress, "cpu", mmap=True)["global_step"] if resumes else 0
    data = StageData(stage, module, source, steps_done)
    if rehearsal:
        data.validation.numbers = data.validation.numbers[:1]
    saving = SaveProgress(progress, min(stage.trainer.checkpoint_every, stage.steps))
    trainer = _trainer(stage, data, saving, quiet=rehearsal)
    if trainer.strategy.root_device.type == "cpu":
        reuse_freed_memory()
    if stage.trainer.compile:
        compile_networks(module, trainer.strategy.root_device)
    with stop_requests(trainer) as saving.stop_requested, warnings.catch_warnings():
        for message in _NEEDLESS_WARNINGS:
            warnings.filterwarnings("ignore", message)
        resume_from = progress if steps_done else None
        try:
            trainer.fit(module.train(), datamodule=data, ckpt_path=resume_from, weights_only=True)
        finally:
            data.stop_workers()
        state = distribution.whole_state(module, stage.trainer)
        if trainer.is_global_zero:
            with atomic(stage.folder / TRAINED, overwrite=rehearsal) as unfinished:
                write_tensors(state, unfinished)
            progress.unlink(missing_ok=True)
        saving.stop_if_requested(trainer)  # also where the processes wait for the file
