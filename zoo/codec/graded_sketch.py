"""What ResULIC and DiffEIC share when one checkpoint serves all their rates.

ŷ ─ synthesis ─ z_c ─┬─ + noise ─ frozen UNet ─ VAE ─ image
quality, roughness ──┴─ control adapter ─┘
"""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import torch
from torch import Tensor

from zoo.codec.graded_codec import GradedCodec, GradedConfig
from zoo.codec.method import Maps
from zoo.components.backbone import Backbone
from zoo.components.control import ControlAdapter, ControlConfig
from zoo.components.diffusion.decoder import Guide
from zoo.components.hints import HINT_CHANNELS, cell_hints
from zoo.components.transforms import COLOUR_GAIN, Space, TransformsConfig
from zoo.errors import ZooError, check_number
from zoo.learning.batches import Batch
from zoo.learning.trainable import total


@dataclass
class ToLatentConfig(TransformsConfig):
    synthesis_widths: list[int] = field(default_factory=lambda: [256, 176, 96])
    synthesis_depths: list[int] = field(default_factory=lambda: [4, 4, 3])
    colour_gain: float = COLOUR_GAIN  # less for a latent whose colours are already magnified
    side_channels: int = 0  # which the synthesis writes beside z_c, for the adapter alone


@dataclass
class GradedSketchConfig(GradedConfig):
    transforms: ToLatentConfig = field(default_factory=ToLatentConfig)
    control: ControlConfig = field(default_factory=ControlConfig)


class GradedSketch(GradedCodec):
    """A method supplies `inputs`. Its analysis reads `source`, or else the latent."""

    def __init__(self, config: Any, backbone: Backbone, source: Space | None = None) -> None:
        if config.transforms.forked_levels:
            raise ZooError(f"{self.method} has one sketch. Set transforms.forked_levels to 0.")
        gain = config.transforms.colour_gain
        latent = Space.of_latent(backbone.latent_channels, backbone.stride, gain)
        check_number("transforms.side_channels", config.transforms.side_channels, 0)
        written = replace(latent, channels=latent.channels + config.transforms.side_channels)
        super().__init__(config, backbone, source or latent, written)
        hint_channels = written.channels + HINT_CHANNELS
        self.control = ControlAdapter(backbone.unet, hint_channels, **vars(config.control))
        self.control.requires_grad_(config.loss.uses_network)

    def inputs(self, image: Tensor, latent: Tensor) -> tuple[Tensor, ...]:
        """What the analysis reads."""
        raise NotImplementedError

    def features_of(self, image: Tensor, latent: Tensor) -> Tensor:
        return self.analysis.features(*self.inputs(image, latent))

    def textures(self, tile: Tensor) -> list[Tensor]:
        latent = self.backbone.encode(tile.to(self.backbone.vae.dtype)).to(tile.dtype)
        return self.analysis.textures(*self.inputs(tile, latent))

    def features(self, image: Tensor) -> Tensor:
        return self.in_tiles(self.features_of, image, self.latent(image))

    def losses(self, batch: Batch) -> dict[str, Tensor]:
        image, z_0 = batch["image"], self.backbone.latent_of(batch, sample=self.training)
        coded, quality = self.coded_at_random(self.features_of(image, z_0))
        written = self.synthesis(coded.values, quality)
        tempered = self.config.loss.rates.tempered(written, quality)
        guide = self._guide(self._detach_detail(tempered), quality, self.roughness(image, quality))
        if not self.config.loss.faithful:
            return self.decoder_losses(guide, z_0, batch)
        faithful = self.backbone.decode(self._z_c(written))
        denoised = self.decoder_losses(guide._replace(plain=faithful), z_0, batch)
        return total(self.faithful_losses(coded, quality, faithful, image), denoised)

    def _z_c(self, written: Tensor) -> Tensor:
        """What the synthesis wrote, without the side channels."""
        return written[:, : self.backbone.latent_channels]

    def _detach_detail(self, written: Tensor) -> Tensor:
        """The denoiser's losses then shape the side channels, and draw no marks in z_c's detail."""
        if not self.config.transforms.side_channels:
            return written
        colours, detail, side = written.tensor_split([3, self.backbone.latent_channels], 1)
        return torch.cat([colours, detail.detach(), side], 1)

    def guide(self, maps: Maps) -> Guide:
        written = self.synthesis(maps["y_hat"], maps["quality"])
        return self._guide(written, maps["quality"], maps["roughness"])

    def _guide(self, written: Tensor, quality: Tensor, roughness: Tensor) -> Guide:
        z_c = self._z_c(written)
        hint = torch.cat([written, cell_hints(quality, roughness, z_c.shape[2:])], 1)
        network = partial(self.control, self.backbone.unet, hint=hint)
        return Guide(network, z_c, takes_branches=True, quality=quality.amax((1, 2, 3)))
