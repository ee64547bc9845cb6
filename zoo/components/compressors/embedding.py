"""PerCo-Image's global code: a product-quantised image embedding in place of a caption."""

from dataclasses import dataclass

from omegaconf import MISSING
from torch import Tensor, nn
from torch.nn import functional as F

from zoo.bitstream.range_coding import Reader, Writer
from zoo.components.backbone import Backbone
from zoo.components.quantizer import Coded, QuantizerConfig
from zoo.components.vision import clip_image_embedding
from zoo.errors import ZooError


@dataclass
class EmbeddingConfig:
    clip: str = MISSING  # a CLIP model's folder or Hub id; only the encoder needs it
    width: int = 1024  # of its embeddings
    parts: int = 16  # M
    codes: int = 1024  # V
    tokens: int = 4  # how many places of the text context the embedding is added to

    def downloads(self) -> list[str]:
        return [self.clip]


class EmbeddingCompressor(nn.Module):
    def __init__(self, config: EmbeddingConfig, backbone: Backbone) -> None:
        super().__init__()
        if config.width % config.parts:
            raise ZooError(f"embedding.parts must divide embedding.width, {config.width}.")
        self.config, self.context_length = config, backbone.context_length
        # Codes as wide as the subvectors, so that nothing is projected.
        codebooks = QuantizerConfig(config.codes, config.width // config.parts, revive_below=0.05)
        self.quantizer = codebooks.quantizer(config.width, config.parts)
        context_width = backbone.unet.config.cross_attention_dim
        self.to_context = nn.Linear(config.width, config.tokens * context_width)

    def _quantize(self, image: Tensor, learn: bool) -> Coded:
        embedding = clip_image_embedding(self.config.clip, image)
        if embedding.shape[1] != self.config.width:
            raise ZooError(
                f"Set embedding.width to {embedding.shape[1]}, as {self.config.clip} has."
            )
        return self.quantizer(embedding[..., None, None], learn)

    def _context(self, features: Tensor) -> Tensor:
        tokens = self.to_context(features.flatten(1).to(self.to_context.weight.dtype))
        tokens = tokens.unflatten(1, (self.config.tokens, -1))
        return F.pad(tokens, (0, 0, 0, self.context_length - self.config.tokens))

    def forward(self, image: Tensor) -> Tensor:
        """What to add to the empty caption's context."""
        return self._context(self._quantize(image, learn=True).features)

    def indices(self, image: Tensor) -> Tensor:
        return self._quantize(image, learn=False).indices.flatten(1)

    def lookup(self, indices: Tensor) -> Tensor:
        return self._context(self.quantizer.lookup(indices[..., None, None]))

    def write(self, indices: Tensor, writer: Writer) -> None:
        self.quantizer.write(indices, writer)

    def read(self, reader: Reader) -> Tensor:
        return self.quantizer.read(reader, 1, 1).flatten(1)
