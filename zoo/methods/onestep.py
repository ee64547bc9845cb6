"""OneStep: this project's own design. One model serves every rate, and one file two pictures.

    image ─ analysis ─ y ─ context ─ ŷ ─ synthesis ─┬─ faithful ──────────────────┬─ picture
               │              │             │       └─ fork, one denoiser call ───┘ by realism
    quality ───┴──────────────┴─────────────┘

The denoiser is a small one of its own, on the synthesis's features, or a backbone's UNet with LoRA,
on the fork's picture. docs/onestep.md credits the ideas.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional as F

from zoo.codec.graded_codec import GradedCodec, GradedConfig, GradedLossConfig
from zoo.codec.limits import TrainedFor
from zoo.codec.method import Maps
from zoo.components.backbone import Backbone, Tokens
from zoo.components.diffusion.decoder import Guide
from zoo.components.diffusion.schedule import NoiseSource
from zoo.components.diffusion.standard import StandardSampling
from zoo.components.lora import add_lora
from zoo.components.text.coding import TextConfig
from zoo.components.texture import NOISE_CHANNELS, Texture, TextureConfig
from zoo.framing.grading import STRIDE
from zoo.learning.batches import Batch
from zoo.learning.perceptual import random_window
from zoo.learning.trainable import total


@dataclass
class RealismSampling(StandardSampling):
    steps: int = 1
    keep_last_noise: bool = False
    start: int | None = 200
    realism: float = 1.0


@dataclass
class OneStepLossConfig(GradedLossConfig):
    denoising: float = 0.0
    sampled_steps: list[int] = field(default_factory=lambda: [1])


@dataclass
class OneStepConfig(GradedConfig):
    texture: TextureConfig | None = None
    lora_rank: int = 0  # above 0, the backbone's UNet is the denoiser
    text: TextConfig = field(default_factory=lambda: TextConfig(coding="none"))
    sampling: RealismSampling = field(default_factory=RealismSampling)
    loss: OneStepLossConfig = field(default_factory=OneStepLossConfig)


class OneStep(GradedCodec):
    method = "onestep"
    Config = OneStepConfig
    uses_latent = False
    config: OneStepConfig

    def __init__(self, config: OneStepConfig, backbone: Backbone) -> None:
        super().__init__(config, backbone)
        self.texture = Texture(config.texture, config.transforms) if config.texture else None
        if config.lora_rank:
            add_lora(backbone, config.lora_rank)

    def losses(self, batch: Batch) -> dict[str, Tensor]:
        image = batch["image"]
        coded, quality = self.coded_at_random(self.analysis.features(image))
        noise = torch.randn(len(image), *self.noise_shape(*image.shape[2:]), device=image.device)
        told = quality, self.roughness(image, quality), noise
        faithful, sharp = self._both(coded.values, *told).chunk(2, 1)
        own = self.faithful_losses(coded, quality, faithful, image)
        if not self.config.loss.pixel.active:
            return own
        sharp = self.config.loss.rates.tempered(sharp, quality)
        if self.config.lora_rank:
            guide = self._guide(sharp)
            return total(own, self.decoder_losses(guide, self.backbone.latent_of(batch), batch))
        # A window at any offset, so that the losses' own strides do not line up with the cells.
        height, width = (max(side - STRIDE, STRIDE) for side in image.shape[2:])
        window = random_window(torch.cat([sharp, image, faithful.detach()], 1), height, width)
        return total(own, self.decoder.pixel_losses(*window.chunk(3, 1)))

    def _both(self, y_hat: Tensor, quality: Tensor, roughness: Tensor, noise: Tensor) -> Tensor:
        told = {"quality": quality, "roughness": roughness, "noise": noise}
        denoiser = partial(self.texture, **told) if self.texture else None
        return self.synthesis(y_hat, quality, with_sharp=True, denoiser=denoiser)

    def pictures(
        self, y_hat: Tensor, quality: Tensor, roughness: Tensor, noise: Tensor
    ) -> tuple[Tensor, Tensor]:
        """At realism 0 and 1, for a model without LoRA."""
        faithful, sharp = self._both(y_hat, quality, roughness, noise).chunk(2, 1)
        if self.config.texture is None:
            return faithful, sharp
        share = self.config.texture.share(quality)
        share = F.interpolate(share, scale_factor=STRIDE, mode="bilinear")
        return faithful, faithful + share * (sharp - faithful)

    def trained_for(self, options: Any = None) -> TrainedFor:
        return super().trained_for() | {"steps": [0, 1]}

    def features(self, image: Tensor) -> Tensor:
        return self.in_tiles(self.analysis.features, image)

    def guide(self, maps: Maps) -> Guide:
        return self._guide(self.synthesis(maps["y_hat"], maps["quality"], with_sharp=True)[:, 3:])

    def _guide(self, picture: Tensor) -> Guide:
        sketch = self.backbone.encode(picture.to(self.backbone.vae.dtype))
        return Guide(self.backbone.predict, sketch, takes_branches=True)

    def noise_shape(self, height: int, width: int) -> torch.Size:
        if self.texture is None:
            return super().noise_shape(height, width)
        stride = STRIDE // self.texture.noise_per_cell
        return torch.Size([NOISE_CHANNELS, height // stride, width // stride])

    def paint(
        self, maps: Maps, prompts: Sequence[Tokens], like: Tensor, sampling: Any, noise: NoiseSource
    ) -> Tensor:
        y_hat, quality = maps["y_hat"], maps["quality"]
        if not (sampling.realism and sampling.steps):
            return self.synthesis(y_hat, quality)
        if self.config.lora_rank:
            faithful, sharp = self.synthesis(y_hat, quality, with_sharp=True).chunk(2, 1)
            latent = self.decoder.sample(self._guide(sharp), prompts, like, sampling, noise)
            realistic = self.backbone.decode(latent).float()
        else:
            faithful, realistic = self.pictures(y_hat, quality, maps["roughness"], noise(like))
        return faithful.lerp(realistic, sampling.realism)
