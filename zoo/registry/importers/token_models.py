"""The public MaskGIT and VQGAN that MRIDC starts from. Each becomes a folder for `init`."""

import math
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn

from zoo.components.tokens.tokenizer import VqganConfig, VqganTokenizer
from zoo.components.tokens.transformer import MaskTransformer, TransformerConfig
from zoo.config import parse_config
from zoo.io.pickles import read_release
from zoo.registry.checkpoint import TENSORS, write_tensors
from zoo.registry.importers.translation import Translation

_BLOCK = r"^blocks\.(\d+)\."
MASKGIT = Translation(
    [
        (r"^transformer\.", ""),
        (r"^embedding", "tok_emb"),
        (r"^positions", "pos_emb"),
        (r"^stem", "first_layer"),
        (r"^head", "last_layer"),
        (_BLOCK + "norm1", r"transformer.layers.\1.0.norm"),
        (_BLOCK + "self_attn", r"transformer.layers.\1.0.fn.mha"),
        (_BLOCK + "norm2", r"transformer.layers.\1.1.norm"),
        (_BLOCK + "linear1", r"transformer.layers.\1.1.fn.net.0"),
        (_BLOCK + "linear2", r"transformer.layers.\1.1.fn.net.3"),
    ],
    unused=r"^$",
)
VQGAN = Translation([(r"^tokenizer\.vqgan\.", "")], r"^(decoder|post_quant_conv|loss)\.")


def _write(
    translation: Translation,
    part: nn.Module,
    prefix: str,
    release: dict[str, Tensor],
    source: Path,
    folder: Path,
) -> str:
    tensors, account = translation.apply(release, part.state_dict(prefix=prefix), source)
    folder.mkdir()
    write_tensors(tensors, folder / TENSORS)
    return account


def import_maskgit(source: Path, folder: Path, settings: dict[str, Any]) -> str:
    found = read_release(source, "model_state_dict")
    release = {key.removeprefix("module."): tensor for key, tensor in found.items()}
    positions = release.get("pos_emb")
    places = positions.shape[1] if positions is not None and positions.ndim == 3 else 257
    config = parse_config(
        TransformerConfig, {"window": math.isqrt(places)} | settings, "The settings"
    )
    with torch.device("meta"):
        part = MaskTransformer(VqganConfig.codes, **vars(config))
    account = _write(MASKGIT, part, "transformer.", release, source, folder)
    return f"{account}; it needs model.transformer.window={config.window}"


def import_vqgan(source: Path, folder: Path, settings: dict[str, Any]) -> str:
    with torch.device("meta"):
        part = VqganTokenizer(parse_config(VqganConfig, settings, "The settings"), latent_stride=8)
    return _write(VQGAN, part, "tokenizer.", read_release(source, "state_dict"), source, folder)
