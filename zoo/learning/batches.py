"""From what a user's DataLoader gives to what the losses take."""

from collections.abc import Mapping
from typing import Any, NotRequired, TypedDict

import torch
from torch import Tensor

from zoo.errors import ZooError, warn

_IMAGE_KEYS, _TEXT_KEYS = ("image", "pixel_values", "images", "img"), ("caption", "text")
_OVERSHOOT = 0.1  # of resampling


class Batch(TypedDict):
    image: Tensor  # in [-1, 1]
    caption: list[str]
    label: NotRequired[Tensor]  # a class number, or -1
    latent: NotRequired[Tensor]  # when the data set has encoded the image already
    degraded: NotRequired[Tensor]  # these two come from a method's `degradation`
    encoding: NotRequired[Tensor]
    prepared: NotRequired[bool]  # by zoo's own loader


def as_images(x: Any, least: float = 0) -> Tensor:
    """Check a batch that runs from `least` to 1. Bytes are scaled, and grey becomes RGB."""
    if not (isinstance(x, Tensor) and x.ndim == 4 and x.shape[1] in (1, 3) and x.numel()):
        found = tuple(x.shape) if isinstance(x, Tensor) else type(x).__name__
        raise ZooError(f"Expected a tensor of batch × 3 × height × width, not {found}.")
    x = x.float() / 255 if x.dtype == torch.uint8 else x
    low, high = (end.item() for end in x.detach().aminmax())
    if not (least - _OVERSHOOT <= low and high <= 1 + _OVERSHOOT and x.is_floating_point()):
        raise ZooError(
            f"The images range from {low:.3g} to {high:.3g}. Give floats from 0 to 1, without "
            "any normalisation."
        )
    return x.expand(-1, 3, -1, -1)


def _fields(batch: Any) -> dict[str, Any]:
    if isinstance(batch, Mapping):
        image = next((batch[key] for key in _IMAGE_KEYS if key in batch), None)
        if image is None:
            raise ZooError(f"The batch has no `image`, only: {', '.join(map(str, batch))}.")
        text = next((batch[key] for key in _TEXT_KEYS if key in batch), None)
        return {**batch, "image": image, "caption": text}
    image, *rest = batch if isinstance(batch, list | tuple) and batch else [batch]
    texts = (part for part in rest if isinstance(part, list | tuple) and isinstance(part[0], str))
    labels = (part for part in rest if isinstance(part, Tensor) and part.dtype == torch.int64)
    label = next((part for part in labels if part.ndim == 1), None)
    return {"image": image, "caption": next(texts, None)} | (
        {} if label is None else {"label": label}
    )


class BatchReader:
    """Takes tensors, pairs and dicts. Images run from 0 to 1, or from -1 once any is negative."""

    def __init__(self) -> None:
        self.is_signed, self._has_read = False, False

    def __call__(self, batch: Any) -> Batch:
        fields: Any = _fields(batch)
        image = as_images(fields["image"], least=-1)
        if not self.is_signed and image.min() < -_OVERSHOOT:
            self.is_signed = True
            if self._has_read:
                message = "Images were taken to range from 0 to 1 so far, but now from -1 to 1."
                warn(message)
        self._has_read = True
        fields["image"] = image if self.is_signed else 2 * image - 1
        fields["caption"] = list(fields["caption"] or [""] * len(image))
        return fields
