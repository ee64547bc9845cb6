"""Attention to a segmentation model's view of the degraded picture (ASSR-EIC, Eq. 2 and 3)."""

from collections.abc import Mapping
from dataclasses import dataclass

from diffusers.models.attention_processor import Attention
from torch import Tensor, nn
from torch.nn import functional as F

from zoo.components.layers import chain, conv, zeroed
from zoo.components.vision import IMAGENET_COLOURS, model_input
from zoo.errors import ZooError
from zoo.io.model_loading import frozen_model

SMALL = "small"


@dataclass
class SemanticConfig:
    # A SAM's name, folder or Hub id, or "small" for an encoder that trains with the codec.
    encoder: str = "facebook/sam2.1-hiera-tiny"
    width: int = 256  # of its features
    head_width: int = 64

    def downloads(self) -> list[str]:
        return [] if self.encoder == SMALL else [self.encoder]


class _CrossAttention(nn.Module):
    def __init__(self, channels: int, config: SemanticConfig) -> None:
        super().__init__()
        self.norm = nn.LayerNorm(channels)
        heads = max(1, channels // config.head_width)
        self.attention = Attention(channels, config.width, heads, dim_head=config.head_width)
        zeroed(self.attention.to_out[0])

    def forward(self, x: Tensor, semantic: Tensor) -> Tensor:
        attended = self.attention(self.norm(x.flatten(2).mT), semantic)
        return x + attended.mT.unflatten(2, x.shape[2:])


class SemanticAttention(nn.Module):
    def __init__(self, config: SemanticConfig, channels: Mapping[str, int]) -> None:
        super().__init__()
        self.config, width = config, config.width
        self.small = None
        if config.encoder == SMALL:
            layers = nn.Conv2d(3, width, 8, 8), conv(width, width, 3, 2), conv(width, width, 3, 2)
            self.small = chain(*layers)
        self.places = nn.ModuleDict(
            {place: _CrossAttention(count, config) for place, count in channels.items()}
        )

    def features(self, image: Tensor) -> Tensor:
        """F_sem, as batch × positions × width."""
        if self.small is not None:
            return F.layer_norm(self.small(image).flatten(2).mT, [self.config.width])
        sam = frozen_model("AutoModel", self.config.encoder, image.device)
        if not hasattr(sam, "get_image_embeddings"):
            raise ZooError(f"semantic.encoder {self.config.encoder!r} is not a SAM model.")
        side = sam.config.prompt_encoder_config.image_size
        found = sam.get_image_embeddings(model_input(image, side, IMAGENET_COLOURS).to(sam.dtype))
        features = found if isinstance(found, Tensor) else found[-1]  # SAM 2 gives a pyramid
        if features.shape[1] != self.config.width:
            raise ZooError(f"Set semantic.width to {features.shape[1]}, as this SAM has.")
        return features.flatten(2).mT.to(image.dtype)

    def forward(self, place: str, x: Tensor, semantic: Tensor) -> Tensor:
        return self.places[place](x, semantic) if place in self.places else x
