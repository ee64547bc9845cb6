"""From a name or a folder to a codec that is ready for use."""

import os
from functools import partial
from pathlib import Path
from typing import Any

import torch
from diffusers import AutoencoderKL

from zoo.codec.codec import Codec
from zoo.codec.graded_codec import GradedCodec
from zoo.components.compiling import compile_networks
from zoo.components.constants import keep_keys_and_values
from zoo.components.control import ControlAdapter
from zoo.components.cpu.layers import speed_up
from zoo.components.transforms import Mixer
from zoo.errors import ZooError
from zoo.io.files import expanded
from zoo.io.hub import HUB, download, folder_at
from zoo.io.memory import reuse_freed_memory
from zoo.learning.torch_state import survive_forks, without_gradients
from zoo.registry import catalog, choice
from zoo.registry.checkpoint import read_checkpoint

_DIFFUSERS_MODEL = ("config.json", "diffusion_pytorch_model.safetensors")
_DTYPES = {"float32": torch.float32, "float16": torch.float16, "bfloat16": torch.bfloat16}


def locate(name: str | os.PathLike[str]) -> tuple[Path, catalog.Entry | None]:
    """The checkpoint's folder, after any download, and its entry if it has one."""
    entry = catalog.find(name) if isinstance(name, str) else None
    source = entry.source if entry else expanded(name)
    if source.startswith(HUB):
        return download(source, catalog.CHECKPOINT_FILES), entry
    if entry and source == catalog.AUTHORS and not entry.folder.is_dir():
        raise ZooError(
            f"{entry.name} is the authors' release, which zoo cannot fetch. Download "
            f"{entry.download}{'' if entry.tried else ' (as they list it; not tried)'}, then "
            f"run: zoo import {entry.name} THE_DOWNLOAD"
        )
    if not (entry or Path(source).exists()):
        raise catalog.unknown_name(source)
    return entry.folder if entry else Path(source), entry


def _read(
    name: str | os.PathLike[str],
    backbone: str | os.PathLike[str] | None,
    fast_decoder: str | os.PathLike[str] | None,
    changes: dict[str, Any] | None,
) -> Codec:
    folder, entry = locate(name)
    codec = read_checkpoint(folder, os.fspath(backbone) if backbone else None, changes)
    if entry and entry.sha256 not in (None, codec.fingerprint.hex()):
        raise ZooError(f"The weights of {entry.name} have been altered. Get a new copy.")
    if fast_decoder:
        codec.backbone.use_fast_decoder(folder_at(os.fspath(fast_decoder), _DIFFUSERS_MODEL))
    codec.name = entry.name if entry else os.fspath(name)
    if entry and isinstance(codec, GradedCodec) and name in entry.qualities:
        codec.config.grading.quality = entry.qualities[str(name)]
    if isinstance(name, str):
        codec.predecessors = {
            earlier.fingerprint or b"": partial(choice.kept, earlier.name, earlier.fingerprint)
            for earlier in catalog.predecessors(name)
        }
    return codec


@without_gradients()
def load_codec(
    name: str | os.PathLike[str],
    device: str | torch.device | None,
    dtype: str | torch.dtype | None,
    backbone: str | os.PathLike[str] | None,
    fast_decoder: str | os.PathLike[str] | None = None,
    changes: dict[str, Any] | None = None,
    compile: bool = False,
) -> Codec:
    precision = _DTYPES.get(str(dtype or "float32").removeprefix("torch."))
    if precision is None:
        raise ZooError(f"dtype is {dtype}. Use one of: {', '.join(_DTYPES)}.")
    survive_forks()
    read = partial(_read, backbone=backbone, fast_decoder=fast_decoder, changes=changes)
    codec = catalog.with_any_meaning(name, read) if backbone or fast_decoder else read(name)
    tuned_for_speed(codec, usable_device(device), precision)
    if compile:
        compile_networks(codec, codec.device)
    return codec


def tuned_for_speed(codec: Codec, *place: torch.device | torch.dtype) -> Codec:
    keep_keys_and_values(codec)
    own = (part for part in codec.modules() if isinstance(part, ControlAdapter | Mixer))
    for network in (codec.backbone.vae, codec.backbone.unet, *own):
        speed_up(network)
    if codec.to(*place, memory_format=torch.channels_last).device.type == "cpu":
        reuse_freed_memory(large_maps=isinstance(codec.backbone.vae, AutoencoderKL))
    return codec


def usable_device(device: str | torch.device | None) -> torch.device:
    try:
        return torch.zeros(1, device=device or "cpu").device
    except (RuntimeError, AssertionError) as error:
        raise ZooError(f"The device {device!r} cannot be used: {error}") from error


def best_device() -> torch.device:
    return usable_device(torch.accelerator.current_accelerator(check_available=True))
