"""Turns a finished run into a folder that `load`, or the next recipe, opens."""

import shutil
from pathlib import Path

import torch

from zoo.files import atomic
from zoo.methods.codec import Codec
from zoo.registry.checkpoint import load_tensors, write_checkpoint
from zoo.training.autoencoder import AutoencoderTraining
from zoo.training.denoiser import DenoiserTraining
from zoo.training.run_folder import finished_stage
from zoo.training.tasks import build_task


def export(run: Path, destination: Path, half: bool = False) -> None:
    stage, weights = finished_stage(run)
    dtype = torch.float16 if half else torch.float32
    with atomic(destination) as folder:
        module = build_task(stage)
        load_tensors(module, weights)
        if isinstance(module, Codec):
            write_checkpoint(module, folder, dtype)
        elif isinstance(module, AutoencoderTraining):
            module.to(dtype).vae.save_pretrained(folder)
        elif isinstance(module, DenoiserTraining):
            module.to(dtype).backbone.save(folder)
        for file in folder.rglob("*.safetensors"):  # saved for their owner's eyes only
            shutil.copymode(file.with_name("config.json"), file)
