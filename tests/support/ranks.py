"""Run as `python -m`: train each recipe, and keep every process's own final weights."""

import os
import signal
import sys
from pathlib import Path

import torch

from zoo.cli import main
from zoo.codec.codec import Codec


def keep(codec):
    state = {
        name: tensor.full_tensor() if hasattr(tensor, "full_tensor") else tensor
        for name, tensor in codec.trained_state().items()
    }
    torch.save(state, Path(codec.logger.save_dir, f"rank{codec.global_rank}.pt"))


def signal_as_a_scheduler_does(codec, _, index):
    if codec.global_rank == 0 and str(index) == os.environ.get("SIGNAL_IN_PASS"):
        os.killpg(0, signal.SIGTERM)


if __name__ == "__main__":
    Codec.on_train_batch_start = signal_as_a_scheduler_does
    Codec.on_train_end = keep
    sys.exit(any(main(["train", recipe]) for recipe in sys.argv[1:]))
