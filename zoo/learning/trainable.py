"""The LightningModule that codecs and backbone pre-training both extend."""

from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import numpy as np
import torch
from lightning import LightningModule
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from torch import Tensor, nn

from zoo.learning.batches import Batch
from zoo.learning.optimization import Muon, OptimizerConfig, build_optimizer, lr_factor
from zoo.learning.torch_state import float32_by_default

Degradation = Callable[[Tensor, np.random.Generator], dict[str, Tensor]]


_MARK = "_only_for_training"


def only_for_training(part: nn.Module) -> None:
    """Exported checkpoints leave it out."""
    vars(part)[_MARK] = True


def weights_in_use(part: nn.Module, prefix: str = "") -> Iterator[tuple[str, Tensor]]:
    """What `state_dict` has, less what only training uses, and much sooner."""
    for name, tensor in (*part._parameters.items(), *part._buffers.items()):
        if tensor is not None and name not in part._non_persistent_buffers_set:
            yield prefix + name, tensor
    for name, child in part._modules.items():
        if child is not None and _MARK not in vars(child):
            yield from weights_in_use(child, f"{prefix}{name}.")


def total(*parts: dict[str, Tensor]) -> dict[str, Tensor]:
    """Join figures to log, adding up each part's `loss`."""
    figures = {name: value for part in parts for name, value in part.items()}
    return figures | {"loss": torch.stack([part["loss"].float() for part in parts]).sum()}


class Trainable(LightningModule):
    """Defined by its `losses`. A recipe sets its optimiser."""

    Config: ClassVar[type[Any]]

    def __init__(self) -> None:
        super().__init__()
        self.optimizer_config = OptimizerConfig()
        self.strict_loading = False  # checkpoints hold `trained_state` alone

    def losses(self, batch: Batch) -> dict[str, Tensor]:
        """Return `loss`, which is minimised, and any other figures to log."""
        raise NotImplementedError

    def degradation(self) -> Degradation | None:
        """What the data loader's workers add to a sample, given its image."""
        return None

    def pretrained_parts(self) -> tuple[str, ...]:
        """Parts that stay frozen, and are useless unless `init` supplies them."""
        return ()

    def trained_state(self) -> dict[str, Tensor]:
        """The tensors that a checkpoint must hold."""
        return self.state_dict()

    def training_only(self) -> tuple[str, ...]:
        """The prefixes of the parts that are marked with `only_for_training`."""
        return tuple(f"{name}." for name, part in self.named_modules() if _MARK in vars(part))

    def prepared(self, batch: Any) -> Batch:
        return batch

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        saved, wanted = checkpoint["state_dict"], self.trained_state()
        checkpoint["state_dict"] = {name: saved[name] for name in saved if name in wanted}

    @float32_by_default()
    def training_step(self, batch: Any, batch_index: int) -> Tensor:
        batch = self.prepared(batch)
        losses = self.losses(batch)
        for name, value in losses.items():
            shown, size = name in ("loss", "bpp"), len(batch["image"])
            self.log(f"train/{name}", value.detach().float(), prog_bar=shown, batch_size=size)
        return losses["loss"]

    @float32_by_default()
    def validation_step(self, batch: Any, batch_index: int, dataloader_idx: int = 0) -> None:
        # The same noise every time, so that figures compare, and none taken from training.
        kind = self.device.type
        with torch.random.fork_rng([] if kind == "cpu" else [self.device], device_type=kind):
            torch.manual_seed(batch_index)
            losses = self.losses(batch := self.prepared(batch))
        figures = {f"val/{name}": value.float() for name, value in losses.items()}
        self.log_dict(figures, batch_size=len(batch["image"]), sync_dist=True)

    def configure_optimizers(self) -> OptimizerLRScheduler:
        config, steps = self.optimizer_config, self.trainer.max_steps
        optimizer = build_optimizer(self.named_parameters(), config)
        if isinstance(optimizer, Muon) and self.trainer.precision.startswith("bf16"):
            optimizer.matmul_dtype = torch.bfloat16
        schedule = torch.optim.lr_scheduler.LambdaLR(
            optimizer, lambda step: lr_factor(step, steps, config)
        )
        return {"optimizer": optimizer, "lr_scheduler": {"scheduler": schedule, "interval": "step"}}
