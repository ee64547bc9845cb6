"""Shields the networks from torch's global settings, which are the caller's own business."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import torch

_lock = threading.Lock()
_users, _usual = 0, torch.float32


@contextmanager
def float32_by_default() -> Iterator[None]:
    """All threads share the default dtype, so the last one to leave restores it."""
    global _users, _usual
    with _lock:
        if not _users:
            _usual = torch.get_default_dtype()
            torch.set_default_dtype(torch.float32)
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users and _usual != torch.float32:
                torch.set_default_dtype(_usual)


@contextmanager
def without_gradients() -> Iterator[None]:
    """Not inference mode, whose tensors could be neither cached nor used to tune a prompt."""
    with float32_by_default(), torch.inference_mode(False), torch.no_grad():
        yield


@cache
def survive_forks() -> None:
    """Once OpenMP has started its threads, a forked process hangs as soon as it needs them."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=lambda: torch.set_num_threads(1))
