"""Quality of a decoded picture against its original."""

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


@torch.no_grad()
def score(decoded: Image.Image, original: Image.Image, download: bool = True) -> dict[str, float]:
    """Every metric that the size allows. Without `download`, only those with weights on disk."""
    image, reference, side = to_tensor(decoded), to_tensor(original), min(original.size)
    unit = ((image + 1) / 2, (reference + 1) / 2)
    scores = {"PSNR": peak_signal_noise_ratio(*unit, data_range=1.0)}
    if side >= _MS_SSIM_SIDE:
        scores["MS-SSIM"] = multiscale_structural_similarity_index_measure(*unit, data_range=1.0)
    if side >= _PERCEPTUAL_SIDE:
        if download or perceptual.weights_on_disk("alex"):
            scores["LPIPS"] = perceptual.lpips(image, reference)
        if download or perceptual.weights_on_disk("dists"):
            scores["DISTS"] = perceptual.dists(image, reference)
    return {name: float(value) for name, value in scores.items()}
