"""Feeds pictures to frozen vision models, such as CLIP and SAM."""

from typing import Any

import torch
from torch import Tensor
from torch.nn import functional as F

from zoo.io.model_loading import frozen_model

CLIP_COLOURS = (0.48145466, 0.4578275, 0.40821073), (0.26862954, 0.26130258, 0.27577711)
IMAGENET_COLOURS = (0.485, 0.456, 0.406), (0.229, 0.224, 0.225)


def normalised(image: Tensor, colours: tuple[Any, Any]) -> Tensor:
    mean, spread = (image.new_tensor(values, dtype=torch.float32) for values in colours)
    return ((image + 1) / 2 - mean[:, None, None]) / spread[:, None, None]


def model_input(image: Tensor, side: int, colours: tuple[Any, Any]) -> Tensor:
    """Images in [-1, 1] as the normalised squares that a vision model takes."""
    square = F.interpolate(image.float(), (side, side), mode="bicubic", antialias=True)
    return normalised(square, colours)


def clip_image_embedding(source: str, image: Tensor) -> Tensor:
    """Of unit length."""
    clip = frozen_model("CLIPModel", source, image.device)
    pixels = model_input(image, clip.config.vision_config.image_size, CLIP_COLOURS)
    embedding = clip.visual_projection(clip.vision_model(pixels.to(clip.dtype)).pooler_output)
    return F.normalize(embedding.float(), dim=-1)
