"""From a user's `captioner=` to a Captioner."""

import os
from collections.abc import Callable
from functools import lru_cache

import torch
from PIL import Image

from zoo.components.text.captioner import Captioner, FunctionCaptioner
from zoo.errors import ZooError

CaptionerSource = str | os.PathLike[str] | Callable[[Image.Image], str]


@lru_cache(maxsize=1)
def _named(name: str, device: torch.device) -> Captioner:
    if name.lower().startswith(("http://", "https://")):
        from zoo.components.text.endpoint import EndpointCaptioner

        return EndpointCaptioner(name)
    from zoo.components.text.local import LocalCaptioner

    return LocalCaptioner(name, device)


def open_captioner(source: CaptionerSource, device: torch.device) -> Captioner:
    if callable(source):
        return FunctionCaptioner(source)
    if not isinstance(source, str | os.PathLike):
        raise ZooError(
            f"captioner is {source!r}. Give a model's folder or Hub id, URL#MODEL, or a function."
        )
    return _named(os.fspath(source), device)
