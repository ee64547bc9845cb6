"""Weights that other libraries publish at a URL, and look for in torch's cache."""

import os
import pickle
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from zoo.errors import ZooError
from zoo.io.files import atomic, user_path

if TYPE_CHECKING:
    from torch import Tensor


def cached_path(url: str) -> Path:
    if torch := sys.modules.get("torch"):
        hub = Path(torch.hub.get_dir())
    else:  # torch's own rule, without the seconds that it takes to import
        caches = os.environ.get("XDG_CACHE_HOME", "~/.cache")
        hub = user_path(os.environ.get("TORCH_HOME", f"{caches}/torch")) / "hub"
    return hub / "checkpoints" / url.rpartition("/")[2]


@contextmanager
def explained(url: str) -> Iterator[None]:
    try:
        yield
    except pickle.UnpicklingError as error:
        raise ZooError(
            f"{cached_path(url)} holds more than tensors, or is damaged. Remove it."
        ) from error
    except (OSError, RuntimeError, EOFError) as error:
        raise ZooError(
            f"Weights could not be fetched ({error}). Run `zoo download` where there is a "
            f"connection, or copy {url} into {cached_path(url).parent}."
        ) from error


def download(url: str, sha256: str | None = None) -> Path:
    """`sha256` may be the hash's first digits."""
    import torch

    path = cached_path(url)
    if not path.is_file():
        with atomic(path, overwrite=True) as unfinished, explained(url):
            torch.hub.download_url_to_file(url, str(unfinished), sha256, sys.stderr.isatty())
    return path


def download_tensors(url: str) -> "dict[str, Tensor]":
    """The libraries' own loaders would unpickle whatever arrives."""
    import torch

    path = download(url)
    with explained(url):
        return torch.load(path, "cpu", weights_only=True)
