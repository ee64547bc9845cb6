"""What makes a run reproducible and resumable."""

import zlib
from pathlib import Path
from typing import Any

import torch
from lightning import Callback, LightningModule, Trainer
from torch import Tensor

from zoo.errors import ZooError


def _place_in_step(trainer: Trainer) -> int:
    return trainer.fit_loop.epoch_loop.total_batch_idx % trainer.accumulate_grad_batches


class SeedEachStep(Callback):
    """Ties random numbers to the step, so that a resumed run draws the same ones."""

    def __init__(self, seed: int) -> None:
        self.seed = seed

    def on_train_batch_start(self, trainer: Trainer, *_: Any) -> None:
        reader = trainer.global_rank + trainer.world_size * _place_in_step(trainer)
        torch.manual_seed(zlib.crc32(f"{self.seed} {trainer.global_step} {reader}".encode()))


class SaveProgress(Callback):
    """Keeps one resumable checkpoint, also when told to stop. Lightning writes it atomically."""

    def __init__(self, path: Path, every: int) -> None:
        self.path, self.every = path, every

    def on_train_batch_end(self, trainer: Trainer, module: LightningModule, *_: Any) -> None:
        if _place_in_step(trainer) + 1 < trainer.accumulate_grad_batches:
            return
        stopping = trainer.strategy.reduce_boolean_decision(trainer.received_sigterm, all=False)
        if stopping or trainer.global_step % self.every == 0:
            trainer.save_checkpoint(self.path, weights_only=False)

    def on_load_checkpoint(self, trainer: Trainer, _: Any, checkpoint: dict[str, Any]) -> None:
        """Count past batches in this job's accumulation, which other devices may have changed."""
        progress = checkpoint["loops"]["fit_loop"]["epoch_loop.batch_progress"]
        batches = checkpoint["global_step"] * trainer.accumulate_grad_batches
        for counters in (progress["total"], progress["current"]):
            change = batches - counters["ready"]
            counters.update({name: value + change for name, value in counters.items()})


class StopOnDivergence(Callback):
    """Stops before a useless step can replace the last good checkpoint."""

    def on_before_backward(self, trainer: Trainer, module: LightningModule, loss: Tensor) -> None:
        if not loss.isfinite():
            raise ZooError(
                f"The loss is {loss.item()} at step {trainer.global_step}. "
                "Lower optimizer.lr, or train with trainer.precision=32-true."
            )
