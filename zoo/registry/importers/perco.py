"""PerCo (SD), the open version's release: a diffusers pipeline folder with `hyper_enc/`."""

import math
from pathlib import Path
from typing import Any

from torch import Tensor

from zoo.errors import ZooError
from zoo.io.pickles import read_release
from zoo.registry.importers.translation import Translation

PERCO = Translation(
    [
        (r"^compressor\.encoder", "hyper_enc/backbone"),
        (r"\.branch\.", ".layers."),
        (r"^compressor\.quantizer\.vq", "hyper_enc/quantizer"),
        (r"^backbone\.unet\.conv_in\.", "unet/conv_in_extended."),
        (r"^backbone\.unet\.", "unet/"),
    ],
    r"^unet/conv_in\.|\.initted$",
)
_CODEBOOK = "hyper_enc/quantizer._codebook.embed"


def _part(source: Path, name: str) -> dict[str, Tensor]:
    folder = source / name
    files = sorted(folder.glob("*.safetensors")) or sorted(folder.glob("*.bin"))
    if not files:
        raise ZooError(f"{folder} holds no weights. Give the folder that has unet/ and hyper_enc/.")
    return {
        f"{name}/{key}": t for file in files for key, t in read_release(file, "state_dict").items()
    }


def import_perco(source: Path, folder: Path, settings: dict[str, Any]) -> str:
    release = _part(source, "hyper_enc") | _part(source, "unet")
    # The tensors say which of the seven settings this is: only the halving layers are 5×5.
    halvings = sum(t.shape[2:] == (5, 5) for key, t in release.items() if key.startswith("hyper"))
    codebook = release.get(_CODEBOOK)
    codes = codebook.shape[1] if codebook is not None and codebook.ndim == 3 else 256
    bpp = (64 >> halvings) ** 2 * math.log2(codes) / 512**2
    whole = any(key.startswith("unet/") and "/conv_in" not in key for key in release)
    found = {
        "compressor": {"grid": 64 >> halvings, "codes": codes},
        "finetune": "full" if whole else "input",
        "text": {"learned_null": False},
        "sampling": {"steps": 5 if bpp > 0.05 else 20},
    }
    account = PERCO.write_codec("perco", [found, settings], release, source, folder)
    return account if whole else f"{account}; of the UNet, it held the input convolution alone"
