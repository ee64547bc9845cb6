"""Pre-trains the nano backbone's autoencoder."""

from dataclasses import dataclass, field
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional as F

from zoo.components.backbone.nano_autoencoder import NanoAutoencoder
from zoo.learning.adversary import Adversary
from zoo.learning.batches import Batch
from zoo.learning.perceptual import PixelLossConfig, pixel_losses
from zoo.learning.trainable import Trainable


@dataclass
class AutoencoderConfig:
    network: dict[str, Any] = field(default_factory=dict)  # arguments of NanoAutoencoder
    pixel_loss: PixelLossConfig = field(default_factory=PixelLossConfig)
    adversarial: float = 0.0
    latent_noise: float = 0.08
    latent_power: float = 0.3
    fit_preview: bool = False  # freeze the networks, and fit the linear decoder to them


class AutoencoderTraining(Trainable):
    """Noise on the latent and a cap on its power stand in for a VAE's KL term.

    Together they keep the decoder smooth, which matters: codecs hand it inexact latents.
    """

    Config = AutoencoderConfig

    def __init__(self, config: AutoencoderConfig) -> None:
        super().__init__()
        self.config = config
        self.vae = NanoAutoencoder(**config.network, with_preview=config.fit_preview)
        self.adversary = Adversary()
        if config.fit_preview:
            self.vae.requires_grad_(False).preview_decoder.requires_grad_(True)

    def losses(self, batch: Batch) -> dict[str, Tensor]:
        image = batch["image"]
        latent = self.vae.encode(image)
        if self.config.fit_preview:
            return {"loss": F.mse_loss(self.vae.preview(latent), image), "spread": latent.std()}
        power = (latent - self.vae.thumbnail(image)).square().mean()
        if self.training:
            level = self.config.latent_noise * torch.rand_like(latent[:, :1, :1, :1])
            latent = latent + level * torch.randn_like(latent)
        decoded = self.vae.decode(latent)
        terms = pixel_losses(decoded, image, self.config.pixel_loss)
        loss = terms["pixel"] + 0.02 * (power - self.config.latent_power).relu().square()
        if self.config.adversarial:
            terms |= self.adversary(decoded, image)
            loss = loss + self.config.adversarial * (terms["fooling"] + terms["judging"])
        return {"loss": loss, "power": power, **terms}
