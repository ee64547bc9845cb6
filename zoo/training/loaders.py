"""A stage's training and validation data."""

from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import Any

import torch
from lightning import LightningDataModule, Trainer
from torch import Tensor
from torch.utils.data import DataLoader, Dataset, default_collate

from zoo.components.backbone import Backbone
from zoo.components.trainable import Trainable
from zoo.errors import ZooError
from zoo.training.crops import Augmentation, EncodedCrops, FreshCrops, SampleMaker, Samples
from zoo.training.photos import Photo, UnusablePhoto, find_photos, split
from zoo.training.recipe import DataConfig, Stage
from zoo.training.shards import StreamedSamples, find_shards, is_sharded, photos_in
from zoo.training.signals import ignore_in_worker


def _collate(samples: list[dict[str, Any]]) -> dict[str, Any]:
    batch = default_collate(samples)
    for key in batch.keys() & {"image", "latent", "degraded"}:
        batch[key] = batch[key].contiguous(memory_format=torch.channels_last)
    return batch


class Source:
    """The photos under `data.root`, less those that are held out for validation."""

    def __init__(self, data: DataConfig) -> None:
        self.min_side = data.crop // 2 if data.min_side is None else data.min_side
        self.shards = find_shards(data.root) if is_sharded(data.root) else []
        held_out: Iterable[Photo]
        if self.shards:
            held_out = islice(photos_in(self.shards[0], self.min_side), data.validation_images)
        else:
            photos = find_photos(Path(data.root), self.min_side, data.keep_in_memory)
            self.training, held_out = split(photos, data.validation_images)
        self.validation: list[Photo] = []
        self.skipped: list[str] = []
        for photo in held_out:
            try:
                photo.read()
                self.validation.append(photo)
            except UnusablePhoto as error:
                self.skipped.append(str(error))


class StageData(LightningDataModule):
    trainer: Trainer

    def __init__(self, stage: Stage, module: Trainable, steps_done: int) -> None:
        super().__init__()
        self.stage, self.module, self.steps_done = stage, module, steps_done
        self.source = Source(stage.data)
        middles = FreshCrops(stage.data.crop, Augmentation(centre=True))
        photos = self.source.validation
        make = SampleMaker(middles, module.degradation())
        self.validation = Samples(photos, make, range(len(photos)), seed=0)

    def _training_crops(self) -> FreshCrops | EncodedCrops:
        data, backbone = self.stage.data, getattr(self.module, "backbone", None)
        if not data.cached_views:
            return FreshCrops(data.crop, data.augmentation)
        if self.source.shards or not isinstance(backbone, Backbone):
            raise ZooError(
                "data.cached_views needs listed photos and a frozen encoder. Set it to 0."
            )

        def encode(image: Tensor) -> Tensor:
            with torch.no_grad(), self.trainer.precision_plugin.forward_context():
                return backbone.encode(image.to(self.module.device)).cpu()

        return EncodedCrops(
            data.crop, data.augmentation, data.cached_views, encode, backbone.stride
        )

    def _loader(self, samples: Dataset[Any]) -> DataLoader[dict[str, Any]]:
        data, trainer = self.stage.data, self.trainer
        size = data.batch_size // (trainer.world_size * trainer.accumulate_grad_batches)
        pin = self.module.device.type == "cuda"
        return DataLoader(
            samples,
            size,
            num_workers=data.workers,
            collate_fn=_collate,
            pin_memory=pin,
            worker_init_fn=ignore_in_worker,
        )

    def train_dataloader(self) -> DataLoader[dict[str, Any]]:
        stage, source, done = self.stage, self.source, self.steps_done
        make = SampleMaker(self._training_crops(), self.module.degradation())
        rank, world_size = self.trainer.global_rank, self.trainer.world_size
        if source.shards:
            held_out, seed = {photo.path for photo in source.validation}, stage.own_seed + done
            return self._loader(
                StreamedSamples(
                    source.shards, held_out, source.min_side, make, seed, rank, world_size
                )
            )
        # Lightning restores its batch counter but not the loader, so shift the samples instead.
        numbers = range(done * stage.data.batch_size, (done + stage.steps) * stage.data.batch_size)
        return self._loader(
            Samples(source.training, make, numbers[rank::world_size], stage.own_seed)
        )

    def val_dataloader(self) -> DataLoader[dict[str, Any]]:
        """The same few photos in every process, so that none waits for another."""
        return self._loader(self.validation)
