"""The LightningModule that codecs and backbone pre-training both extend."""

from collections.abc import Callable
from typing import Any, ClassVar, NotRequired, TypedDict

import numpy as np
import torch
from lightning import LightningModule
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from torch import Tensor

from zoo.components.optimization import Muon, OptimizerConfig, build_optimizer, lr_factor


class Batch(TypedDict):
    image: Tensor  # in [-1, 1]
    caption: list[str]
    label: NotRequired[Tensor]  # a class number, or -1
    latent: NotRequired[Tensor]  # when the data set has encoded the image already
    degraded: NotRequired[Tensor]  # these two come from a method's `degradation`
    encoding: NotRequired[Tensor]


Degradation = Callable[[Tensor, np.random.Generator], dict[str, Tensor]]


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

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        saved, wanted = checkpoint["state_dict"], self.trained_state()
        checkpoint["state_dict"] = {name: saved[name] for name in saved if name in wanted}

    def training_step(self, batch: Batch, batch_index: int) -> Tensor:
        losses = self.losses(batch)
        for name, value in losses.items():
            shown, size = name in ("loss", "bpp"), len(batch["image"])
            self.log(f"train/{name}", value.detach().float(), prog_bar=shown, batch_size=size)
        return losses["loss"]

    def validation_step(self, batch: Batch, batch_index: int) -> None:
        # The same noise every time, so that figures compare, and none taken from training.
        kind = self.device.type
        with torch.random.fork_rng([] if kind == "cpu" else [self.device], device_type=kind):
            torch.manual_seed(batch_index)
            losses = self.losses(batch)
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
