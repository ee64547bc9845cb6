"""The frozen latent diffusion model that every method stands on."""

from zoo.components.backbone.backbone import Backbone, Tokens

__all__ = ["Backbone", "Tokens"]
