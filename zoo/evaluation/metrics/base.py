"""A metric measures each image, then sums up the measurements of a whole set."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar

import numpy as np
import torch
from PIL import Image
from torch import Tensor

from zoo.errors import ZooError
from zoo.evaluation.suites import Subject
from zoo.framing.pixels import to_tensor


class Undefined(ZooError):
    """The metric has no value for this image. Any other ZooError means that it has none at all."""


@dataclass
class Settings:
    device: torch.device = field(default_factory=lambda: torch.device("cpu"))
    clip: str = "openai/clip-vit-base-patch32"  # the registry pins it
    segmenter: str | None = None
    labels: Path | None = None  # a folder of label maps, named like the images
    niqe_model: Path | None = None
    fid_on: str = "patches"  # the suite's


class Metric:
    name: ClassVar[str]
    title: ClassVar[str]
    higher_is_better: ClassVar[bool] = False
    digits: ClassVar[int] = 3
    per_image: ClassVar[bool] = True  # a measurement is a score by itself
    least_side: ClassVar[int] = 1

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    @property
    def identity(self) -> str:
        """Metrics that share it share their cached measurements."""
        return self.name

    def check(self, subjects: Sequence[Subject]) -> None:
        """Refuse a set, before anything is loaded for it."""

    def compare(self, image: Tensor, reference: Tensor, subject: Subject | None) -> Tensor:
        """Images are in [-1, 1]."""
        raise NotImplementedError

    @torch.no_grad()
    def measure(
        self, decoded: Image.Image, original: Image.Image, subject: Subject | None = None
    ) -> np.ndarray:
        if min(original.size) < self.least_side:
            raise Undefined(f"it needs sides of {self.least_side} pixels")
        image, reference = (to_tensor(p).to(self.settings.device) for p in (decoded, original))
        return self.compare(image, reference, subject).cpu().numpy()

    @classmethod
    def of(cls, decoded: Image.Image, original: Image.Image) -> float:
        """One picture's score, with the default settings."""
        return float(cls(Settings()).measure(decoded, original))

    def summarise(self, measurements: Sequence[np.ndarray]) -> float:
        return float(np.mean(measurements, dtype=np.float64))
