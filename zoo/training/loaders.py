"""A stage's training and validation loaders."""

from pathlib import Path
from typing import Any

import torch
from lightning import Trainer
from torch import Tensor
from torch.utils.data import DataLoader, default_collate

from zoo.components.backbone import Backbone
from zoo.components.trainable import Trainable
from zoo.errors import ZooError
from zoo.training.crops import Augmentation, EncodedCrops, FreshCrops, Samples
from zoo.training.photos import find_photos, split
from zoo.training.recipe import DataConfig, Stage


def _collate(samples: list[dict[str, Any]]) -> dict[str, Any]:
    batch = default_collate(samples)
    for key in batch.keys() & {"image", "latent", "degraded"}:
        batch[key] = batch[key].contiguous(memory_format=torch.channels_last)
    return batch


def _training_crops(data: DataConfig, module: Trainable, trainer: Trainer) -> Any:
    if not data.cached_views:
        return FreshCrops(data.crop, data.augmentation)
    backbone = getattr(module, "backbone", None)
    if not isinstance(backbone, Backbone):
        raise ZooError("This task has no frozen encoder. Set data.cached_views to 0.")

    def encode(image: Tensor) -> Tensor:
        with torch.no_grad(), trainer.precision_plugin.forward_context():
            return backbone.encode(image.to(module.device)).cpu()

    return EncodedCrops(data.crop, data.augmentation, data.cached_views, encode, backbone.stride)


def build_loaders(
    stage: Stage, module: Trainable, trainer: Trainer, steps_done: int
) -> list[DataLoader[dict[str, Any]]]:
    data, seed = stage.data, stage.own_seed
    photos = find_photos(Path(data.root), data.keep_in_memory)
    training, validation = split(photos, data.validation_images)
    # Lightning restores its batch counter but not the loader, so shift the samples instead.
    per_step = data.batch_size * trainer.world_size
    numbers = range(steps_done * per_step, (steps_done + stage.steps) * per_step)
    degradation = module.degradation()
    sets = [Samples(training, _training_crops(data, module, trainer), numbers, seed, degradation)]
    if validation:
        middles = FreshCrops(data.crop, Augmentation(centre=True))
        sets.append(Samples(validation, middles, range(len(validation)), 0, degradation))
    return [
        DataLoader(samples, data.batch_size, num_workers=data.workers, collate_fn=_collate)
        for samples in sets
    ]
