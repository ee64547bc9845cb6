"""Keeps other libraries from running what they download."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

from zoo.errors import ZooError

_SWITCHES = {
    "TORCH_FORCE_WEIGHTS_ONLY_LOAD": "1",  # torchvision would unpickle anything
    "TORCH_FORCE_NO_WEIGHTS_ONLY_LOAD": "0",
    "USE_HUB_KERNELS": "NO",  # transformers would swap layers for programs from the Hub
}
_FETCHERS = ("get_kernel", "get_kernel_hub")
_ONE_AT_A_TIME = threading.RLock()


def _refuse_kernel(name: str, *_: Any, **__: Any) -> NoReturn:
    raise ZooError(f"This model needs code from the Hub ({name}), which zoo never runs.")


@contextmanager
def no_downloaded_code() -> Iterator[None]:
    """These switches are global, so they are set only while a library loads or runs a model."""
    # A model's config can ask for a kernel by name, which transformers' switch does not cover.
    kernels: Any = sys.modules.get("transformers.integrations.hub_kernels")
    with _ONE_AT_A_TIME:
        usual = {name: os.environ.get(name) for name in _SWITCHES}
        fetchers = {name: getattr(kernels, name) for name in _FETCHERS if hasattr(kernels, name)}
        os.environ.update(_SWITCHES)
        for name in fetchers:
            setattr(kernels, name, _refuse_kernel)
        try:
            yield
        finally:
            for name, fetcher in fetchers.items():
                setattr(kernels, name, fetcher)
            for name, value in usual.items():
                if value is None:
                    del os.environ[name]
                else:
                    os.environ[name] = value
