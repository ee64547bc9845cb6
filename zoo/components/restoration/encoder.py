"""A trainable copy of the backbone's encoder, for degraded pictures (ASSR-EIC, Eq. 11)."""

import copy

from torch import Tensor, nn
from torch.nn import functional as F

from zoo.components.backbone import Backbone
from zoo.components.layers import conv
from zoo.learning.trainable import only_for_training

_ALIGNED_LEVELS = 3


class AlignedEncoder(nn.Module):
    def __init__(self, backbone: Backbone) -> None:
        super().__init__()
        vae, encoder = backbone.vae, backbone.vae.encoder
        self.scaling, self.channels = vae.config.scaling_factor, backbone.latent_channels
        self._encode_with = vae.encode_with if backbone.is_nano else None
        if backbone.is_nano:
            layers = list(encoder)
            convolutions = [i for i, layer in enumerate(layers) if isinstance(layer, nn.Conv2d)]
            self.level_ends = [index - 1 for index in convolutions[1:]][:_ALIGNED_LEVELS]
        else:
            tail = [encoder.conv_norm_out, encoder.conv_act, encoder.conv_out, vae.quant_conv]
            layers = [encoder.conv_in, *encoder.down_blocks, encoder.mid_block, *tail]
            self.level_ends = list(range(1, _ALIGNED_LEVELS + 1))
        self.layers = copy.deepcopy(nn.ModuleList(layers)).requires_grad_()
        widths = vae.config.block_out_channels[: len(self.level_ends)]
        self.to_rgb = nn.ModuleList(conv(width, 3) for width in widths)
        only_for_training(self.to_rgb)

    def forward(self, image: Tensor) -> tuple[Tensor, list[Tensor]]:
        """The latent, and the features at 1/2, 1/4 and 1/8 resolution."""
        levels = []

        def network(x: Tensor) -> Tensor:
            for index, layer in enumerate(self.layers):
                x = layer(x)
                if index in self.level_ends:
                    levels.append(x)
            return x[:, : self.channels].to(image.dtype)

        mean = self._encode_with(network, image) if self._encode_with else network(image)
        return mean * self.scaling, levels

    def alignment_loss(self, levels: list[Tensor], original: Tensor) -> Tensor:
        loss = original.new_zeros(())
        for to_rgb, features in zip(self.to_rgb, levels, strict=True):
            target = F.interpolate(original, features.shape[2:], mode="bicubic", antialias=True)
            loss = loss + F.l1_loss(to_rgb(features).float(), target)
        return loss
