"""Quality of a decoded picture against its original."""

from collections.abc import Collection

import torch
from PIL import Image
from torchmetrics.functional.image import (
    multiscale_structural_similarity_index_measure,
    peak_signal_noise_ratio,
)

from zoo.components import perceptual
from zoo.components.pixels import to_tensor

# Metrics that pool several times are undefined on smaller pictures.
_MS_SSIM_SIDE, _PERCEPTUAL_SIDE = 176, 32


LEARNED = {"LPIPS": ("alex", perceptual.lpips), "DISTS": ("dists", perceptual.dists)}


def available_offline() -> list[str]:
    return [name for name, (network, _) in LEARNED.items() if perceptual.weights_on_disk(network)]


@torch.no_grad()
def score(
    decoded: Image.Image, original: Image.Image, learned: Collection[str]
) -> dict[str, float]:
    """PSNR, MS-SSIM and the chosen learned metrics, as far as the picture's size allows."""
    image, reference, side = to_tensor(decoded), to_tensor(original), min(original.size)
    unit = ((image + 1) / 2, (reference + 1) / 2)
    scores = {"PSNR": peak_signal_noise_ratio(*unit, data_range=1.0)}
    if side >= _MS_SSIM_SIDE:
        scores["MS-SSIM"] = multiscale_structural_similarity_index_measure(*unit, data_range=1.0)
    if side >= _PERCEPTUAL_SIDE:
        scores |= {name: LEARNED[name][1](image, reference) for name in learned}
    return {name: float(value) for name, value in scores.items()}
