"""Turns a finished run into a folder that `load`, or the next recipe, opens."""

from collections.abc import Sequence
from pathlib import Path

import torch

from zoo.codec.codec import Codec
from zoo.errors import ZooError
from zoo.io.files import atomic
from zoo.registry.checkpoint import load_tensors, read_checkpoint, save_codec
from zoo.registry.loading import best_device, usable_device
from zoo.training.backbone.autoencoder import AutoencoderTraining
from zoo.training.backbone.denoiser import DenoiserTraining
from zoo.training.backbone.restorer import RestorerTraining
from zoo.training.endpoint_search import search_endpoint
from zoo.training.loaders import Source
from zoo.training.run_folder import finished_stage
from zoo.training.tasks import build_task


def export(
    run: Path,
    destination: Path,
    half: bool = False,
    endpoints: Sequence[int] = (),
    device: str | None = None,
) -> dict[int, float]:
    """Return the LPIPS of each of `endpoints`, of which the checkpoint gets the best."""
    dtype, scores = torch.float16 if half else torch.float32, {}
    if run.is_file() and not endpoints:  # a Trainer's .ckpt
        with atomic(destination) as folder:
            save_codec(read_checkpoint(run), folder, dtype)
        return {}
    stage, weights = finished_stage(run)
    with atomic(destination) as folder:
        module = build_task(stage).eval()
        load_tensors(module, weights)
        if isinstance(module, Codec) and not isinstance(module, RestorerTraining):
            if endpoints:
                held_out = Source(stage.data, run).validation
                module.to(usable_device(device) if device else best_device())
                scores = search_endpoint(module, [photo.read() for photo in held_out], endpoints)
            save_codec(module.cpu(), folder, dtype)
        elif endpoints:
            raise ZooError(f"{run} trained a backbone, which has no endpoint to search for.")
        elif isinstance(module, AutoencoderTraining):
            module.to(dtype).vae.save_pretrained(folder)
        elif isinstance(module, DenoiserTraining | RestorerTraining):
            module.to(dtype).backbone.save(folder)
    return scores
