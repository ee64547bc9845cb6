"""f_l, from a picture to a grid of tokens: the public VQGAN, or its nano counterpart."""

from dataclasses import dataclass, field
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from zoo.components.compressors.vector import VectorCompressor, VectorCompressorConfig
from zoo.errors import ZooError


@dataclass
class VqganConfig:
    """The defaults are taming-transformers' ImageNet model, at 1/16 with 1,024 codes."""

    downscale: int = 1  # 2 halves the picture first, for tokens at 1/32
    codes: int = 1024
    channels: int = 256
    width: int = 128
    multipliers: list[int] = field(default_factory=lambda: [1, 1, 2, 2, 4])
    blocks: int = 2


class VqganTokenizer(nn.Module):
    """transformers' Chameleon VQ-VAE is this network, with the same tensor names."""

    def __init__(self, config: VqganConfig, latent_stride: int) -> None:
        from transformers import ChameleonVQVAE, ChameleonVQVAEConfig

        super().__init__()
        self.codes, self.channels, self.downscale = config.codes, config.channels, config.downscale
        own_stride = 2 ** (len(config.multipliers) - 1)
        self.stride, rest = divmod(own_stride * config.downscale, latent_stride)
        if rest or self.stride not in (1, 2, 4, 8, 16):
            raise ZooError(f"vqgan.downscale is {config.downscale}. Use 1 or 2.")
        settings = ChameleonVQVAEConfig(
            num_embeddings=config.codes,
            embed_dim=config.channels,
            latent_channels=config.channels,
            base_channels=config.width,
            channel_multiplier=config.multipliers,
            num_res_blocks=config.blocks,
            resolution=256,
            attn_resolutions=[256 // own_stride],
        )
        self.vqgan: Any = ChameleonVQVAE(settings)
        del self.vqgan.post_quant_conv

    def features(self, image: Tensor, latent: Tensor) -> Tensor:
        if self.downscale > 1:
            image = F.avg_pool2d(image, self.downscale)
        return self.vqgan.quant_conv(self.vqgan.encoder(image.contiguous()))

    def tokens(self, features: Tensor) -> Tensor:
        """In float32: the distances are small differences of large sums."""
        with torch.autocast(features.device.type, enabled=False):
            codes = self.vqgan.quantize.embedding.weight.float()
            vectors = features.float().movedim(1, -1)
            lengths = vectors.square().sum(-1, keepdim=True) + codes.square().sum(1)
            return (lengths - 2 * vectors @ codes.T).argmin(-1)

    def lookup(self, tokens: Tensor) -> Tensor:
        return self.vqgan.quantize.embedding(tokens).movedim(-1, 1)


class LatentTokenizer(VectorCompressor):
    """Stands on the backbone's frozen encoder, which makes it cheap enough to train on a CPU."""

    def __init__(self, latent_channels: int, config: VectorCompressorConfig) -> None:
        super().__init__(latent_channels, config)
        self.codes = config.codes

    def features(self, image: Tensor, latent: Tensor) -> Tensor:
        return self.encoder(latent)

    def tokens(self, features: Tensor) -> Tensor:
        return self.quantizer(features, learn=False).indices[:, 0]

    def lookup(self, indices: Tensor) -> Tensor:
        return super().lookup(indices[:, None])
