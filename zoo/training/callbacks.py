"""What makes a run reproducible and resumable."""

import zlib
from pathlib import Path
from typing import Any

import torch
from lightning import Callback, LightningModule, Trainer
from torch import Tensor

from zoo.errors import ZooError


class SeedEachStep(Callback):
    """Ties random numbers to the step, so that a resumed run draws the same ones."""

    def __init__(self, seed: int) -> None:
        self.seed = seed

    def on_train_batch_start(self, trainer: Trainer, *_: Any) -> None:
        key = f"{self.seed} {trainer.global_step} {trainer.global_rank}"
        torch.manual_seed(zlib.crc32(key.encode()))


class SaveProgress(Callback):
    """Keeps one resumable checkpoint. Lightning writes it atomically."""

    def __init__(self, path: Path, every: int) -> None:
        self.path, self.every = path, every

    def on_train_batch_end(self, trainer: Trainer, module: LightningModule, *_: Any) -> None:
        if trainer.global_step % self.every == 0:
            trainer.save_checkpoint(self.path, weights_only=False)


class StopOnDivergence(Callback):
    """Stops before a useless step can replace the last good checkpoint."""

    def on_before_backward(self, trainer: Trainer, module: LightningModule, loss: Tensor) -> None:
        if not loss.isfinite():
            raise ZooError(
                f"The loss is {loss.item()} at step {trainer.global_step}. "
                "Lower optimizer.lr, or train with trainer.precision=32-true."
            )
