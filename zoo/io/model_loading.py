"""Loads other people's models whole, or not at all, and never runs code that comes with them.

Captioners, CLIP and SAM are kept outside every module, so that no checkpoint or optimiser picks
them up.
"""

import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import diffusers
import torch
import transformers
from safetensors import SafetensorError
from torch.random import fork_rng

from zoo.errors import ZooError
from zoo.io import pretrained
from zoo.io.no_code import no_downloaded_code

_NO_CODE = {"trust_remote_code": False}


@contextmanager
def quietly() -> Iterator[None]:
    with ExitStack() as restore:
        for logging in (transformers.utils.logging, diffusers.utils.logging):
            restore.callback(logging.set_verbosity, logging.get_verbosity())
            if logging.is_progress_bar_enabled():
                restore.callback(logging.enable_progress_bar)
            logging.disable_progress_bar()
            logging.set_verbosity_error()
        yield


@contextmanager
def _loading(class_name: str, folder: Path) -> Iterator[None]:
    try:
        with quietly(), no_downloaded_code(), torch.inference_mode(False), fork_rng([]):
            yield
    except (OSError, ValueError, TypeError, RuntimeError, ImportError, SafetensorError) as error:
        cause = (str(error).strip() or repr(error)).splitlines()[0]
        raise ZooError(
            f"{folder} could not be loaded as {class_name}: {cause} "
            "It must be whole, with its weights in safetensors."
        ) from error


def whole_model(kind: Any, folder: Path, **options: Any) -> Any:
    """A diffusers or transformers model. Both would fill any gap with random weights."""
    if not (folder / "config.json").is_file():
        raise ZooError(f"{folder} has no config.json. Get a whole copy.")
    if kind.__module__.startswith("transformers"):
        options = {"use_kernels": False, "attn_implementation": None, **_NO_CODE, **options}
    else:
        options = {"low_cpu_mem_usage": False, **options}
    with _loading(kind.__name__, folder):
        model, report = kind.from_pretrained(
            folder, use_safetensors=True, local_files_only=True, output_loading_info=True, **options
        )
    if missing := sorted(report["missing_keys"]):
        raise ZooError(
            f"{folder} is not a whole {kind.__name__}: it lacks {len(missing)} of its tensors, "
            f"such as {missing[0]}. Get a whole copy."
        )
    return model


def clip_text_encoder(folder: Path) -> Any:
    """Older transformers puts its tensors under `text_model`, and cannot read a newer one's."""
    kind = transformers.CLIPTextModel
    with torch.device("meta"), quietly():
        is_nested = hasattr(kind(transformers.CLIPTextConfig(num_hidden_layers=0)), "text_model")
    renamed = {r"^((?:embeddings|encoder|final_layer_norm).+)": r"text_model.\1"}
    return whole_model(kind, folder, dtype="float32", key_mapping=renamed if is_nested else None)


def _check_vocabulary(tokenizer: Any, folder: Path) -> None:
    """Without its files, a tokenizer loads all the same, and turns every word into one mark."""
    if len(tokenizer) <= len(tokenizer.added_tokens_decoder) + 1:
        raise ZooError(f"{folder} lacks its tokenizer's vocabulary. Get a whole copy.")


def clip_tokenizer(folder: Path) -> Any:
    if not (folder / "tokenizer_config.json").is_file():  # it says which token pads
        raise ZooError(f"{folder} has no tokenizer_config.json. Get a whole copy.")
    try:
        with _loading("CLIPTokenizer", folder):
            tokenizer = transformers.CLIPTokenizer.from_pretrained(folder, local_files_only=True)
    except Exception as error:  # the tokenizers library raises no narrower kind
        raise ZooError(f"{folder} is not a whole tokenizer: {error}") from error
    _check_vocabulary(tokenizer, folder)
    pairs = json.loads(tokenizer.backend_tokenizer.to_str())["model"]
    spelt = {*map("".join, pairs["merges"]), *tokenizer.all_special_tokens}
    if any(len(word.removesuffix("</w>")) > 1 for word in pairs["vocab"].keys() - spelt):
        raise ZooError(f"{folder} lacks some of its tokenizer's merges. Get a whole copy.")
    return tokenizer


def processor(class_name: str, source: str) -> Any:
    folder = pretrained.find(source).fetch()
    with _loading(class_name, folder):
        kind = getattr(transformers, class_name)
        loaded = kind.from_pretrained(folder, local_files_only=True, **_NO_CODE)
    if hasattr(loaded, "tokenizer"):
        _check_vocabulary(loaded.tokenizer, folder)
    return loaded


@lru_cache(maxsize=3)
def frozen_model(class_name: str, source: str, device: torch.device) -> Any:
    """`source` is a folder, a Hub id or a name in the registry."""
    folder, dtype = pretrained.find(source).fetch(), "float32" if device.type == "cpu" else "auto"
    model = whole_model(getattr(transformers, class_name), folder, dtype=dtype)
    with torch.inference_mode(False):
        return model.to(device).eval().requires_grad_(False)
