"""Stands in for the backbone of a method that has all its own networks."""

from collections.abc import Sequence
from types import SimpleNamespace

import torch
from torch import Tensor, nn

from zoo.components.backbone.backbone import Backbone, Tokens
from zoo.components.backbone.sd21 import sd_scheduler
from zoo.components.diffusion.schedule import Schedule
from zoo.errors import ZooError


class _Empty(nn.Module):
    """Follows the codec's casts, as a real part would."""

    marker: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("marker", torch.zeros(1), persistent=False)
        self.config = SimpleNamespace(cross_attention_dim=0)

    @property
    def dtype(self) -> torch.dtype:
        return self.marker.dtype


class NoBackbone(Backbone):
    """Its latents are the pixels, and it knows no words."""

    def __init__(self) -> None:
        nn.Module.__init__(self)
        self.vae, self.unet, self.scheduler = _Empty(), _Empty(), sd_scheduler()
        self.schedule = Schedule(self.scheduler.alphas_cumprod, predicts_velocity=False)
        self.latent_channels, self.stride, self.unet_stride, self.context_length = 3, 1, 1, 0
        self.is_nano, self.folder, self.fast_decoder, self.tuned = False, None, None, set()

    def encode(self, image: Tensor, sample: bool = False) -> Tensor:
        return image

    def decode(self, latent: Tensor) -> Tensor:
        return latent

    def tokenize(self, caption: str) -> Tokens:
        return ()

    def embed(self, prompts: Sequence[Tokens]) -> Tensor:
        raise ZooError("This method needs a backbone. Set `backbone` to one, such as nano.")
