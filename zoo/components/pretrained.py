"""Frozen transformers models that a codec consults: captioners, CLIP and SAM.

They are kept outside every module, so that no checkpoint or optimiser picks them up.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import torch
import transformers
from safetensors import SafetensorError
from torch import Tensor
from torch.nn import functional as F
from transformers.utils import logging

from zoo.errors import ZooError

CLIP_COLOURS = (0.48145466, 0.4578275, 0.40821073), (0.26862954, 0.26130258, 0.27577711)
IMAGENET_COLOURS = (0.485, 0.456, 0.406), (0.229, 0.224, 0.225)


@contextmanager
def quietly() -> Iterator[None]:
    enabled, verbosity = logging.is_progress_bar_enabled(), logging.get_verbosity()
    logging.disable_progress_bar()
    logging.set_verbosity_error()
    try:
        yield
    finally:
        logging.set_verbosity(verbosity)
        if enabled:
            logging.enable_progress_bar()


def from_pretrained(class_name: str, source: str, **options: Any) -> Any:
    """`source` is a folder or a Hub id. Code in it is never run."""
    try:
        with quietly(), torch.inference_mode(False), torch.random.fork_rng([]):
            kind = getattr(transformers, class_name)
            return kind.from_pretrained(source, trust_remote_code=False, **options)
    except (OSError, ValueError, RuntimeError, SafetensorError) as error:
        raise ZooError(
            f"{source!r} could not be loaded as transformers' {class_name}: "
            f"{str(error).splitlines()[0]} Give a folder or a Hub id, with safetensors weights."
        ) from error


@lru_cache(maxsize=3)
def frozen_model(class_name: str, source: str, device: torch.device) -> Any:
    dtype = torch.float32 if device.type == "cpu" else "auto"
    model, report = from_pretrained(
        class_name, source, use_safetensors=True, dtype=dtype, output_loading_info=True
    )
    if missing := sorted(report["missing_keys"]):
        raise ZooError(f"{source!r} is not a whole {class_name}: it lacks {missing[0]}.")
    return model.to(device).eval().requires_grad_(False)


def model_input(image: Tensor, side: int, colours: tuple[Any, Any]) -> Tensor:
    """Images in [-1, 1] as the normalised squares that a vision model takes."""
    mean, spread = (image.new_tensor(values, dtype=torch.float32) for values in colours)
    square = F.interpolate(image.float(), (side, side), mode="bicubic", antialias=True)
    return ((square + 1) / 2 - mean[:, None, None]) / spread[:, None, None]


def clip_image_embedding(source: str, image: Tensor) -> Tensor:
    """Of unit length."""
    clip = frozen_model("CLIPModel", source, image.device)
    pixels = model_input(image, clip.config.vision_config.image_size, CLIP_COLOURS)
    embedding = clip.visual_projection(clip.vision_model(pixels.to(clip.dtype)).pooler_output)
    return F.normalize(embedding.float(), dim=-1)
