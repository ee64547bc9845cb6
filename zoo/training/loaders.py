"""A stage's training and validation data."""

from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import Any
from weakref import WeakSet

import torch
from lightning import LightningDataModule, Trainer
from lightning.pytorch.utilities import rank_zero_only
from torch import Tensor
from torch.utils.data import DataLoader, Dataset, default_collate

from zoo.components.backbone import Backbone
from zoo.data.photos import Photo, UnusablePhoto, split
from zoo.data.sets import open_photos
from zoo.errors import ZooError, warn
from zoo.learning.trainable import Trainable
from zoo.training.crops import Augmentation, EncodedCrops, FreshCrops, SampleMaker, Samples
from zoo.training.recipe import DataConfig, Stage
from zoo.training.signals import ignore_in_worker
from zoo.training.streams import StreamedSamples


def _collate(samples: list[dict[str, Any]]) -> dict[str, Any]:
    batch = default_collate(samples)
    for key in batch.keys() & {"image", "latent", "degraded"}:
        batch[key] = batch[key].contiguous(memory_format=torch.channels_last)
    return batch | {"prepared": True}


class Source:
    """The photos under `data.root`, less those that are held out for validation."""

    def __init__(self, data: DataConfig, output: Path | None = None) -> None:
        self.min_side = data.crop // 2 if data.min_side is None else data.min_side
        self.photos = open_photos(data.root, data.caption_key, output)
        self.shards = self.photos.shards
        held_out: Iterable[Photo]
        if self.shards:
            first = (shard for shard in self.shards if shard.address == self.shards[0].address)
            streamed = (photo for shard in first for photo in shard.photos(data.caption_key))
            held_out = islice(streamed, data.validation_images)
        else:
            for photo in self.photos.listed:
                photo.min_side, photo.keep_in_memory = self.min_side, data.keep_in_memory
            self.training, held_out = split(self.photos.listed, data.validation_images)
        self.validation: list[Photo] = []
        self.skipped: list[str] = []
        for photo in held_out:
            photo.min_side = self.min_side
            try:
                photo.read()
                self.validation.append(photo)
            except UnusablePhoto as error:
                self.skipped.append(str(error))


class Sources:
    """Lists a large set once for all the stages that share it, and says what it found."""

    def __init__(self, output: Path) -> None:
        self._output, self._last = output, dict[tuple[object, ...], Source]()
        self._told: set[str] = set()

    def of(self, data: DataConfig, uses_text: bool) -> Source:
        sizes = (data.min_side, data.crop, data.validation_images)
        key = (data.root, data.caption_key, data.keep_in_memory, sizes)
        if key not in self._last:
            self._last.clear()
            self._last[key] = Source(data, self._output)
        if data.root not in self._told:
            self._told.add(data.root)
            summary, captioned = self._last[key].photos.survey()
            rank_zero_only(print)(summary, flush=True)
            if uses_text and not captioned:
                warn(
                    f"This method trains on text, but no photo in {data.root} has a caption. "
                    "Add a metadata.jsonl, or run `zoo caption`."
                )
        return self._last[key]


class _Loader(DataLoader[dict[str, Any]]):
    """Its workers ignore signals, so Python could not end them at exit, and would wait for ever."""

    started: WeakSet[Any]

    def __iter__(self) -> Any:
        self.started.add(iterator := super().__iter__())
        return iterator


class StageData(LightningDataModule):
    trainer: Trainer

    def __init__(self, stage: Stage, module: Trainable, source: Source, steps_done: int) -> None:
        super().__init__()
        self.stage, self.module, self.steps_done = stage, module, steps_done
        self.source, self._iterators = source, WeakSet[Any]()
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
        loader = _Loader(
            samples,
            size,
            num_workers=data.workers,
            collate_fn=_collate,
            pin_memory=pin,
            worker_init_fn=ignore_in_worker,
        )
        loader.started = self._iterators
        return loader

    def stop_workers(self) -> None:
        for iterator in list(self._iterators) if self.stage.data.workers else []:
            iterator._shutdown_workers()

    def train_dataloader(self) -> DataLoader[dict[str, Any]]:
        stage, source, done = self.stage, self.source, self.steps_done
        make = SampleMaker(self._training_crops(), self.module.degradation())
        rank, world_size = self.trainer.global_rank, self.trainer.world_size
        if source.shards:
            held_out, seed = {photo.place for photo in source.validation}, stage.own_seed + done
            return self._loader(
                StreamedSamples(
                    source.photos, held_out, source.min_side, make, seed, rank, world_size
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
