"""What makes a run reproducible and resumable."""

import threading
import zlib
from collections import deque
from pathlib import Path
from typing import Any

import torch
from lightning import Callback, LightningModule, Trainer
from torch import Tensor
from torch.nn.utils import get_total_norm

from zoo.errors import ZooError, warn
from zoo.training.signals import Stopped

_MOST_SKIPPED = 25  # 16 halvings take the scale from its start to 1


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
    """Keeps one resumable checkpoint. Told to stop, it saves the last whole step at once."""

    def __init__(self, path: Path, every: int) -> None:
        self.path, self.every = path, every
        self.stop_requested = threading.Event()
        self._buffers: dict[str, Tensor] = {}

    def _must_stop(self, trainer: Trainer) -> bool:
        return trainer.strategy.reduce_boolean_decision(self.stop_requested.is_set(), all=False)

    def on_train_batch_start(self, trainer: Trainer, module: LightningModule, *_: Any) -> None:
        """Codebooks and the like move in every pass, and not with the step."""
        if trainer.accumulate_grad_batches > 1 and not _place_in_step(trainer):
            self._buffers = {name: b.detach().clone() for name, b in module.named_buffers()}

    def on_train_batch_end(self, trainer: Trainer, module: LightningModule, *_: Any) -> None:
        is_whole = _place_in_step(trainer) + 1 == trainer.accumulate_grad_batches
        stopping = self._must_stop(trainer)
        if stopping and not is_whole:
            for name, buffer in module.named_buffers():
                buffer.detach().copy_(self._buffers[name])
        if stopping or (is_whole and trainer.global_step % self.every == 0):
            trainer.save_checkpoint(self.path, weights_only=False)
        if stopping:
            raise Stopped

    def on_validation_batch_end(self, trainer: Trainer, *_: Any, **__: Any) -> None:
        self.stop_if_requested(trainer)  # validation follows a save

    def stop_if_requested(self, trainer: Trainer) -> None:
        if self._must_stop(trainer):
            raise Stopped

    def on_load_checkpoint(self, trainer: Trainer, _: Any, checkpoint: dict[str, Any]) -> None:
        """Count past batches in this job's accumulation, which other devices may have changed."""
        progress = checkpoint["loops"]["fit_loop"]["epoch_loop.batch_progress"]
        batches = checkpoint["global_step"] * trainer.accumulate_grad_batches
        for counters in (progress["total"], progress["current"]):
            change = batches - counters["ready"]
            counters.update({name: value + change for name, value in counters.items()})


class StopOnDivergence(Callback):
    """Stops before a useless step can replace the last good checkpoint."""

    def __init__(self) -> None:
        self._skipped: deque[bool] = deque(maxlen=2 * _MOST_SKIPPED)

    def on_before_backward(self, trainer: Trainer, module: LightningModule, loss: Tensor) -> None:
        if not loss.isfinite():
            raise ZooError(
                f"The loss is {loss.item()} at step {trainer.global_step}. "
                "Lower optimizer.lr, or train with trainer.precision=32-true."
            )

    def on_before_optimizer_step(self, trainer: Trainer, module: LightningModule, *_: Any) -> None:
        gradients = {n: p.grad for n, p in module.named_parameters() if p.grad is not None}
        norm: Any = get_total_norm(gradients.values())
        is_finite = bool(getattr(norm, "full_tensor", lambda: norm)().isfinite())
        self._skipped.append(not is_finite)
        # float16's scaler skips such a step and tries a lower scale, which is usual at first.
        may_skip = getattr(trainer.precision_plugin, "scaler", None) is not None
        if is_finite or (may_skip and sum(self._skipped) < _MOST_SKIPPED):
            return
        first = next((name for name, grad in gradients.items() if not grad.isfinite().all()), None)
        skipped = f", so {sum(self._skipped)} of the last {len(self._skipped)} steps were skipped"
        raise ZooError(
            f"The gradients are not finite at step {trainer.global_step}"
            f"{f' (in {first})' * bool(first)}{skipped * may_skip}. Lower optimizer.lr, or train "
            f"with trainer.precision={'bf16-mixed' if may_skip else '32-true'}."
        )

    def on_train_end(self, trainer: Trainer, module: LightningModule) -> None:
        if self._skipped and all(self._skipped):
            message = "float16 overflowed in every step of this job, so all were skipped."
            warn(message)
