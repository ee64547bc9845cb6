"""The papers' quantities, worked out without zoo's code."""

import torch

from tests.support.pictures import blobs, photo
from zoo.framing.pixels import to_tensor

# Stable Diffusion's schedule: √β is linear from √0.00085 to √0.012.
_BETAS = torch.linspace(0.00085**0.5, 0.012**0.5, 1000, dtype=torch.float64) ** 2
KEPT = (1 - _BETAS).cumprod(0).float()


def alpha(n):
    return KEPT[n].sqrt().view(-1, 1, 1, 1)


def sigma(n):
    return (1 - KEPT[n]).sqrt().view(-1, 1, 1, 1)


def batch(side=128):
    image = torch.cat([to_tensor(photo(side, side)), to_tensor(blobs(side, side))])
    return {"image": image, "caption": ["a red barn", "a blue lake"]}


def latent(codec, image):
    vae = codec.backbone.vae
    return vae.encode(image).latent_dist.mean * vae.config.scaling_factor


def pixels(codec, z):
    vae = codec.backbone.vae
    return vae.decode(z / vae.config.scaling_factor).sample


def mse(first, second):
    return (first - second).square().mean()


def watch(module):
    """A list that gets (arguments, keywords, result) of each call."""
    calls = []
    module.register_forward_hook(lambda _, *call: calls.append(call), with_kwargs=True)
    return calls


def same(found, expected, tolerance=1e-3):
    torch.testing.assert_close(found.float(), expected.float(), rtol=tolerance, atol=1e-5)
