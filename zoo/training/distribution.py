"""How a stage is spread over devices: Lightning's strategies, set up for these models."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import torch
from diffusers import Transformer2DModel
from diffusers.models.resnet import ResnetBlock2D
from lightning import Trainer
from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.pytorch.plugins import TorchCheckpointIO
from lightning.pytorch.strategies import DDPStrategy, ModelParallelStrategy
from torch import nn
from torch.distributed.checkpoint.state_dict import StateDictOptions, get_model_state_dict
from torch.distributed.fsdp import fully_shard, register_fsdp_forward_method
from torch.utils.checkpoint import checkpoint

from zoo.errors import ZooError, check_choice
from zoo.io.files import atomic
from zoo.learning.trainable import Trainable
from zoo.training import slurm


def _blocks(module: nn.Module) -> list[Any]:
    """The large repeated units. The control loop calls these directly, and not their parents."""
    kinds = (ResnetBlock2D, Transformer2DModel, nn.TransformerEncoderLayer)
    return [part for part in module.modules() if isinstance(part, kinds)]


@dataclass
class TrainerConfig:
    accelerator: str = "auto"
    devices: int = 1  # on each node; -1 for all
    nodes: int = 1
    strategy: str = "ddp"  # or "fsdp"
    precision: str = "32-true"
    micro_batch: int = 0  # the most images that a device takes at once; 0 for its whole share
    gradient_checkpointing: bool = False
    compile: bool = False
    gradient_clip: float = 0.0
    checkpoint_every: int = 500  # steps between validations and saves
    coded_images: int = 4  # validation crops that go through a real file
    rehearse: bool = True  # first take one step of every stage, then validate, save and export


def accumulation(batch_size: int, world_size: int, micro_batch: int) -> int:
    """The fewest equal passes in which each device gets through its share of a batch."""
    share, rest = divmod(batch_size, world_size)
    if rest:
        raise ZooError(
            f"data.batch_size is {batch_size}, which {world_size} devices cannot share equally. "
            f"It counts all devices: use {(share + 1) * world_size}, or fewer devices."
        )
    return next(
        n for n in range(1, share + 1) if not share % n and share <= n * (micro_batch or share)
    )


class _FullySharded(ModelParallelStrategy):
    """FSDP2 over all processes, with checkpoints in one file."""

    def __init__(self) -> None:
        super().__init__(tensor_parallel_size=1, save_distributed_checkpoint=False)

    def setup_environment(self) -> None:
        self._data_parallel_size = self.num_nodes * self.num_processes
        super().setup_environment()


class _Shardable(Trainable):
    def configure_model(self) -> None:
        mesh = self.trainer.strategy.device_mesh["data_parallel"]  # type: ignore[attr-defined]
        for block in _blocks(self):
            fully_shard(block, mesh=mesh)
        fully_shard(self, mesh=mesh)
        for step in ("training_step", "validation_step"):
            register_fsdp_forward_method(self, step)


def prepare(module: Trainable, config: TrainerConfig) -> None:
    if config.strategy == "fsdp":  # Lightning asks the module's class how to shard it
        module.to(memory_format=torch.contiguous_format)
        module.__class__ = type(type(module).__name__, (type(module), _Shardable), {})
    else:
        module.to(memory_format=torch.channels_last)
    if config.gradient_checkpointing:
        for block in _blocks(module):
            block.forward = partial(checkpoint, block.forward, use_reentrant=False)


def whole_state(module: Trainable, config: TrainerConfig) -> dict[str, torch.Tensor]:
    """The trained tensors, gathered if they are sharded. Every process must call this."""
    state = module.trained_state()
    if config.strategy != "fsdp":
        return state
    options = StateDictOptions(full_state_dict=True, cpu_offload=True)
    gathered: Any = get_model_state_dict(module, options=options)
    return {name: tensor for name, tensor in gathered.items() if name in state}


class _AtomicCheckpoints(TorchCheckpointIO):
    """Lightning's own keeps two more copies in memory, and writes by way of another disk."""

    def save_checkpoint(self, checkpoint: dict[str, Any], path: Any, *_: Any, **__: Any) -> None:
        with atomic(Path(path), overwrite=True) as unfinished, unfinished.open("wb") as file:
            torch.save(checkpoint, file)


def build_trainer(config: TrainerConfig, **settings: Any) -> Trainer:
    check_choice("trainer.strategy", config.strategy, ("ddp", "fsdp"))
    strategy: Any = "auto"
    if config.strategy == "fsdp":
        strategy = _FullySharded()
    elif (config.devices, config.nodes) != (1, 1):
        # A short sampler run can leave parts out of a step.
        strategy = DDPStrategy(find_unused_parameters=True)
    precision: Any = config.precision
    try:
        trainer = Trainer(
            accelerator=config.accelerator,
            devices=config.devices,
            num_nodes=config.nodes,
            strategy=strategy,
            plugins=[_AtomicCheckpoints(), *(slurm.environment() or [])],
            precision=precision,
            gradient_clip_val=config.gradient_clip,
            use_distributed_sampler=False,
            **settings,
        )
    except (MisconfigurationException, ValueError) as error:
        raise ZooError(f"The settings under `trainer` cannot be used here: {error}") from error
    slurm.check_tasks(trainer.num_devices, config.nodes)
    return trainer
