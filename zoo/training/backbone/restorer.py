"""Tunes the nano backbone's UNet to restore compressed latents in one step."""

from dataclasses import dataclass

from torch import Tensor

from zoo.components.backbone import Backbone
from zoo.components.diffusion.decoder import Guide
from zoo.learning.batches import Batch
from zoo.learning.trainable import total
from zoo.methods.resulic import ResULIC, ResULICConfig
from zoo.training.backbone.denoiser import denoising_loss

_RETAINED_SIDE = 16  # of the latent, which keeps that term cheap


@dataclass
class RestorerConfig(ResULICConfig):
    retention: float = 0.0  # weight of the ordinary denoising loss, on one image of each batch


class RestorerTraining(ResULIC):
    """ResULIC with the UNet training in place of a control adapter.

    So small a denoiser learns no texture from the denoising loss alone. Pixel losses teach it,
    but slowly, so that is done once here and not again for every codec.
    """

    Config = RestorerConfig
    config: RestorerConfig

    def __init__(self, config: RestorerConfig, backbone: Backbone) -> None:
        super().__init__(config, backbone)
        del self.control
        if config.loss.uses_network:
            backbone.tune("unet", backbone.unet)

    def _guide(self, z_c: Tensor) -> Guide:
        return Guide(self.backbone.predict, z_c)

    def losses(self, batch: Batch) -> dict[str, Tensor]:
        batch["latent"] = self.backbone.latent_of(batch)
        terms = super().losses(batch)
        if not self.config.retention:
            return terms
        corner = batch["latent"][:1, :, :_RETAINED_SIDE, :_RETAINED_SIDE]
        error = denoising_loss(self.backbone, corner, batch["caption"][:1])
        return total(terms, {"loss": self.config.retention * error, "retention": error})
