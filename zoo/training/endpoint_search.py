"""Chooses ResULIC's N_r for a rate, by LPIPS on validation photos (its section 5.1)."""

from collections.abc import Sequence
from statistics import fmean

import torch
from PIL import Image

from zoo.codec.codec import Codec
from zoo.components.diffusion.compression_aware import CompressionAwareSampling
from zoo.errors import ZooError
from zoo.framing.pixels import to_tensor
from zoo.learning.perceptual import lpips


@torch.no_grad()
def search_endpoint(
    codec: Codec, pictures: Sequence[Image.Image], candidates: Sequence[int]
) -> dict[int, float]:
    """Leave the codec set to the best candidate, and return the mean LPIPS of each."""
    if not isinstance(codec.config.sampling, CompressionAwareSampling):
        raise ZooError(f"Only ResULIC has an endpoint to search for, and this is {codec.method}.")
    if not pictures:
        raise ZooError("The run held out no photos to search on. Set data.validation_images.")
    files, scores = [codec.compress(picture) for picture in pictures], {}

    def distance(data: bytes, picture: Image.Image) -> float:
        decoded, original = (
            to_tensor(p).to(codec.device) for p in (codec.decompress(data), picture)
        )
        return lpips(decoded, original).item()

    for endpoint in candidates:
        codec.config.sampling.endpoint = endpoint
        scores[endpoint] = fmean(map(distance, files, pictures))
    codec.config.sampling.endpoint = min(scores, key=scores.__getitem__)
    return scores
