"""Whether a decoded picture still shows the same things."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import torch
from PIL import Image
from torch import Tensor
from torch.nn import functional as F

from zoo.errors import ZooError
from zoo.evaluation.metrics.base import Metric, Undefined
from zoo.evaluation.suites import Subject
from zoo.framing.pixels import to_picture
from zoo.io.model_loading import frozen_model, processor


class _Clip(Metric):
    higher_is_better = True

    @property
    def identity(self) -> str:
        return f"{self.name} {self.settings.clip}"

    @cached_property
    def _processor(self) -> Any:
        return processor("AutoProcessor", self.settings.clip)

    def _embed(self, images: Sequence[Tensor], text: str) -> Any:
        model = frozen_model("CLIPModel", self.settings.clip, self.settings.device)
        pictures = [to_picture(image) for image in images]
        inputs = self._processor(text=[text], images=pictures, truncation=True, return_tensors="pt")
        return model(**inputs.to(model.device, model.dtype))


class ClipImage(_Clip):
    name, title = "clip_image", "CLIP image"

    def compare(self, image: Tensor, reference: Tensor, subject: Subject | None) -> Tensor:
        return torch.dot(*self._embed([image, reference], "").image_embeds.float())  # unit vectors


class ClipText(_Clip):
    name, title, digits = "clip_text", "CLIP text", 2

    def compare(self, image: Tensor, reference: Tensor, subject: Subject | None) -> Tensor:
        if not (subject and subject.caption):
            raise Undefined("an image needs a caption")
        output = self._embed([image], subject.caption)
        return 100 * F.cosine_similarity(output.image_embeds, output.text_embeds)[0].float()


class MeanIou(Metric):
    """Against label maps if there are any, and otherwise against the original's segmentation."""

    name, title, higher_is_better, per_image = "miou", "mIoU", True, False

    @property
    def identity(self) -> str:
        return f"{self.name} {self.settings.segmenter} {self.settings.labels}"

    def check(self, subjects: Sequence[Subject]) -> None:
        if self.settings.segmenter is None:
            raise ZooError("it needs a segmentation model, from --segmenter")

    @cached_property
    def _parts(self) -> tuple[Any, Any]:
        source = str(self.settings.segmenter)
        model = frozen_model("AutoModelForSemanticSegmentation", source, self.settings.device)
        return model, processor("AutoImageProcessor", source)

    def _segment(self, image: Tensor) -> Tensor:
        model, prepare = self._parts
        inputs = prepare(images=to_picture(image), return_tensors="pt").to(
            model.device, model.dtype
        )
        return F.interpolate(model(**inputs).logits, image.shape[2:], mode="bilinear")[0].argmax(0)

    def _labels(self, folder: Path, subject: Subject) -> Tensor:
        path = (folder / subject.name).with_suffix(".png")
        try:
            with Image.open(path, formats=["PNG"]) as picture:
                labels = np.array(subject.fitted(picture, Image.Resampling.NEAREST), np.int64)
        except OSError as error:
            raise Undefined(f"it needs a label map for each image in {folder}") from error
        if labels.shape != subject.size[::-1]:
            raise Undefined("a label map must have one channel, and its image's size")
        return torch.from_numpy(labels)

    def compare(self, image: Tensor, reference: Tensor, subject: Subject | None) -> Tensor:
        """Each class's intersection and union."""
        found, classes, folder = (
            self._segment(image),
            self._parts[0].config.num_labels,
            self.settings.labels,
        )
        truth = self._labels(folder, subject) if folder and subject else self._segment(reference)
        labelled = truth.to(found.device) < classes
        found, truth = found[labelled], truth.to(found.device)[labelled]
        both, ours, theirs = (
            x.bincount(minlength=classes) for x in (found[found == truth], found, truth)
        )
        return torch.stack([both, ours + theirs - both])

    def summarise(self, measurements: Sequence[np.ndarray]) -> float:
        intersection, union = np.sum(measurements, 0)
        if not union.any():
            raise ZooError("no pixel has a label that the model knows")
        return float((intersection[union > 0] / union[union > 0]).mean())
