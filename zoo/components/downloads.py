"""Weights that other libraries publish at a URL."""

import pickle

import torch
from torch import Tensor

from zoo.errors import ZooError


def download_tensors(url: str) -> dict[str, Tensor]:
    """Into torch's cache. The libraries' own loaders would unpickle whatever arrives."""
    try:
        return torch.hub.load_state_dict_from_url(url, map_location="cpu", weights_only=True)
    except (OSError, RuntimeError, pickle.UnpicklingError) as error:
        raise ZooError(
            f"Weights could not be fetched ({error}). Connect once, or copy {url} into "
            f"{torch.hub.get_dir()}/checkpoints."
        ) from error
