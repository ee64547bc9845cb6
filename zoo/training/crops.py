"""Square crops of photos, as training and validation batches."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
import torch
from PIL import Image
from torch import Tensor
from torch.utils.data import Dataset

from zoo.data.photos import Photo, UnusablePhoto
from zoo.errors import ZooError
from zoo.learning.trainable import Degradation
from zoo.training.variety import Variety

_MOST_SKIPPED_IN_A_ROW = 500


@dataclass
class Augmentation:
    scale: tuple[float, float] = (1.0, 1.0)  # zoom, drawn log-uniformly
    flip: bool = False
    short_side: tuple[int, int] | None = None  # first resize to a length between these
    colour: float = 0.0  # spread of random gains in brightness, saturation and each channel
    centre: bool = False  # take the middle of the photo, not a random place
    variety: Variety = field(default_factory=Variety)


def _recolour(pixels: Tensor, spread: float, rng: np.random.Generator) -> Tensor:
    brightness, saturation = np.exp(rng.normal(0, (spread, 2 * spread)))
    balance = torch.from_numpy(np.exp(rng.normal(0, spread / 2, 3))).float()
    grey = pixels.mean(2, keepdim=True)
    return ((grey + saturation * (pixels - grey)) * (brightness * balance)).clamp(0, 1)


def _zoom(picture: Image.Image, augmentation: Augmentation, rng: np.random.Generator) -> float:
    zoom = math.exp(rng.uniform(*np.log(augmentation.scale)))
    if augmentation.short_side:
        zoom *= rng.uniform(*augmentation.short_side) / min(picture.size)
    return zoom


def _window(
    image: Image.Image,
    size: tuple[int, int],
    zoom: float,
    augmentation: Augmentation,
    rng: np.random.Generator,
) -> Tensor:
    """A 3 × height × width tensor in [-1, 1]. A small photo is enlarged to fit."""
    zoom = max(zoom, size[0] / image.width, size[1] / image.height)
    width, height = (round(side / zoom) for side in size)
    left, top = (
        spare // 2 if augmentation.centre else int(rng.integers(spare + 1))
        for spare in (image.width - width, image.height - height)
    )
    window = image.resize(size, Image.Resampling.BICUBIC, (left, top, left + width, top + height))
    if augmentation.flip and rng.random() < 0.5:
        window = window.transpose(Image.Transpose.FLIP_LEFT_RIGHT)
    pixels = torch.from_numpy(np.array(window)) / 255
    if augmentation.colour:
        pixels = _recolour(pixels, augmentation.colour, rng)
    if augmentation.variety != Variety():  # last, so that grey stays grey, and pure colours pure
        window = Image.fromarray((255 * pixels).round().byte().numpy())
        pixels = torch.from_numpy(np.array(augmentation.variety(window, rng))) / 255
    return pixels.permute(2, 0, 1) * 2 - 1


@dataclass
class FreshCrops:
    side: int
    augmentation: Augmentation

    def __call__(self, photo: Photo, epoch: int, rng: np.random.Generator) -> dict[str, Tensor]:
        picture, size = photo.read(), (self.side, self.side)
        zoom = _zoom(picture, self.augmentation, rng)
        return {"image": _window(picture, size, zoom, self.augmentation, rng)}


@dataclass
class EncodedCrops:
    """Crops of a few augmented views per photo, each encoded once and kept in memory.

    That saves the frozen encoder's pass in every step.
    """

    side: int
    augmentation: Augmentation
    views: int
    encode: Callable[[Tensor], Tensor]
    stride: int
    _cache: dict[tuple[str, int], tuple[Tensor, Tensor]] = field(default_factory=dict)

    def _view(self, photo: Photo, number: int) -> tuple[Tensor, Tensor]:
        rng = np.random.default_rng((photo.name_hash, number))
        picture = photo.read()
        zoom = _zoom(picture, self.augmentation, rng)
        width, height = (
            min(max(int(length * zoom) // 32 * 32, self.side), 3 * self.side)
            for length in picture.size
        )
        image = _window(picture, (width, height), zoom, self.augmentation, rng)
        return ((image + 1) * 127.5).round().byte(), self.encode(image[None])[0].half()

    def __call__(self, photo: Photo, epoch: int, rng: np.random.Generator) -> dict[str, Tensor]:
        key = (photo.place, epoch % self.views)
        if key not in self._cache:
            self._cache[key] = self._view(photo, key[1])
        (image, latent), cells = self._cache[key], self.side // self.stride
        top, left = (int(rng.integers(length - cells + 1)) for length in latent.shape[1:])
        image = image[:, top * self.stride :, left * self.stride :][:, : self.side, : self.side]
        latent = latent[:, top : top + cells, left : left + cells]
        return {"image": image / 127.5 - 1, "latent": latent.float()}


@lru_cache(maxsize=4)
def _order(seed: int, epoch: int, count: int) -> np.ndarray:
    return np.random.default_rng((seed, epoch)).permutation(count)


@dataclass
class SampleMaker:
    crop: FreshCrops | EncodedCrops
    degradation: Degradation | None = None

    def __call__(
        self, photo: Photo, epoch: int, rng: np.random.Generator, skipped: Sequence[str] = ()
    ) -> dict[str, Any]:
        """`skipped` rides along, because a worker has no other way to report it."""
        sample = self.crop(photo, epoch, rng)
        if self.degradation:
            sample |= self.degradation(sample["image"], rng)
        captions = photo.captions or ("",)
        return {
            **sample,
            "caption": captions[rng.integers(len(captions))],
            "label": photo.label,
            "skipped": "\n".join(skipped),
        }


@dataclass
class Samples(Dataset[dict[str, Any]]):
    """Sample i depends on the seed and i alone, so a resumed run sees the same data."""

    photos: Sequence[Photo]
    make: SampleMaker
    numbers: range
    seed: int

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, index: int) -> dict[str, Any]:
        epoch, place = divmod(self.numbers[index], len(self.photos))
        photo = self.photos[_order(self.seed, epoch, len(self.photos))[place]]
        rng, skipped = np.random.default_rng((self.seed, epoch, place + 1)), list[str]()
        while len(skipped) < _MOST_SKIPPED_IN_A_ROW:
            try:
                return self.make(photo, epoch, rng, skipped)
            except UnusablePhoto as error:
                skipped.append(str(error))
                photo = self.photos[rng.integers(len(self.photos))]
        raise ZooError(f"Hardly any photo can be used. For example: {skipped[0]}")
