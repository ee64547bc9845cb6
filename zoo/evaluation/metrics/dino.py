"""A perceptual score that no bundled model is trained on."""

import math

import torch
from torch import Tensor
from torch.nn import functional as F

from zoo.components.vision import IMAGENET_COLOURS, normalised
from zoo.evaluation.metrics.base import Metric, Settings
from zoo.evaluation.suites import Subject
from zoo.io.model_loading import frozen_model

MODEL = "dinov2-small"
_KEPT_BYTES = 1 << 27


class Dino(Metric):
    """The mean cosine distance between DINOv2's features of each patch in the two pictures."""

    name, title, least_side = "dino", "DINO", 28

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._originals: dict[str, Tensor] = {}  # each is compared with several pictures

    def _features(self, image: Tensor) -> Tensor:
        """At nearly the picture's own scale, in windows no larger than the model was trained on."""
        model = frozen_model("AutoModel", MODEL, image.device)
        patch, most = model.config.patch_size, model.config.image_size // model.config.patch_size
        patches = [round(side / patch) for side in image.shape[2:]]
        counts = [math.ceil(length / most) for length in patches]
        window = [patch * round(n / count) for n, count in zip(patches, counts, strict=True)]
        size = [side * count for side, count in zip(window, counts, strict=True)]
        pixels = normalised(
            F.interpolate(image, size, mode="bicubic", antialias=True), IMAGENET_COLOURS
        )
        windows = (part for row in pixels.split(window[0], 2) for part in row.split(window[1], 3))
        return torch.cat([model(part.to(model.dtype)).last_hidden_state[0, 1:] for part in windows])

    def _original(self, reference: Tensor, subject: Subject) -> Tensor:
        kept = self._originals
        if subject.key not in kept:
            if sum(features.nbytes for features in kept.values()) > _KEPT_BYTES:
                kept.clear()
            kept[subject.key] = self._features(reference)
        return kept[subject.key]

    def compare(self, image: Tensor, reference: Tensor, subject: Subject | None) -> Tensor:
        original = self._original(reference, subject) if subject else self._features(reference)
        return 1 - F.cosine_similarity(self._features(image).float(), original.float()).mean()
