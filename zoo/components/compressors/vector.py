"""PerCo's hyper-encoder: a latent as a grid of codebook indices, at a fixed rate.

latent ─ hyper-encoder ─ VQ ─ indices ─ features ─┄ sketch decoder ┄─ z_c
"""

from dataclasses import dataclass

from torch import Tensor, nn

from zoo.bitstream.range_coding import Reader, Writer
from zoo.components.compressors.unquantized import Unquantized
from zoo.components.layers import Bottleneck, Up, conv, with_bottlenecks
from zoo.components.quantizer import Coded, QuantizerConfig, VectorQuantizer
from zoo.components.quiet_imports import AttentionBlock
from zoo.errors import ZooError

_LEVELS = 3
_HALVINGS = {64: 0, 32: 1, 16: 2, 8: 3}


@dataclass
class VectorCompressorConfig(QuantizerConfig):
    """The defaults are the released sizes at 0.0313 bpp."""

    grid: int = 32  # codes along the side of a 512² picture
    width: int = 192
    blocks: int = 3
    attention: bool = True
    channels: int = 320
    quantize: bool = True  # off: the file holds the vectors in float32 (PerCo, Table 1)
    sketch_width: int = 0  # of a decoder back to the latent, which PerCo's paper does not have


class SketchDecoder(nn.Sequential):
    def __init__(self, inputs: int, outputs: int, width: int, blocks: int, stride: int) -> None:
        layers = [*with_bottlenecks(conv(inputs, width), width, blocks)]
        for _ in range(stride.bit_length() - 1):
            layers += with_bottlenecks(Up(width, width), width, blocks)
        super().__init__(*layers, conv(width, outputs))


class VectorCompressor(nn.Module):
    def __init__(self, latent_channels: int, config: VectorCompressorConfig) -> None:
        super().__init__()
        if config.grid not in _HALVINGS:
            raise ZooError(f"grid is {config.grid}. Use 64, 32, 16 or 8.")
        self.stride, self.channels = 1 << _HALVINGS[config.grid], config.channels
        width = config.width

        def level(index: int, inputs: int) -> list[nn.Module]:
            halves = index >= _LEVELS - _HALVINGS[config.grid]
            first = conv(inputs, width, 5, 2) if halves else conv(inputs, width, 1)
            return [first, *(Bottleneck(width, nn.ReLU) for _ in range(config.blocks))]

        def attention(channels: int) -> nn.Module:
            return AttentionBlock(channels) if config.attention else nn.Identity()

        self.encoder = nn.Sequential(
            *level(0, latent_channels),
            *level(1, width),
            attention(width),
            *level(2, width),
            conv(width, config.channels, 1),
            attention(config.channels),
        )
        self.quantizer: VectorQuantizer | Unquantized = (
            config.quantizer(config.channels)
            if config.quantize
            else Unquantized(config.channels, config.code_width)
        )
        self.decoder = None
        if config.sketch_width:
            self.decoder = SketchDecoder(
                config.channels, latent_channels, config.sketch_width, config.blocks, self.stride
            )

    def forward(self, latent: Tensor) -> Coded:
        return self.quantizer(self.encoder(latent))

    def transmit(self, latent: Tensor) -> tuple[Tensor, Tensor]:
        """The quantised features, with gradients, and each image's bits."""
        features, indices, _ = self(latent)
        return features, self.quantizer.bits(indices)

    def features_in(self, maps: dict[str, Tensor], name: str) -> Tensor:
        """A file gives indices under this name, and `transmit` features."""
        found, dtype = maps[name], next(self.encoder.parameters()).dtype
        return found.to(dtype) if found.is_floating_point() else self.lookup(found)

    def indices(self, latent: Tensor) -> Tensor:
        return self.quantizer(self.encoder(latent), learn=False).indices

    def lookup(self, indices: Tensor) -> Tensor:
        return self.quantizer.lookup(indices).to(next(self.encoder.parameters()).dtype)

    def sketch(self, features: Tensor) -> Tensor | None:
        return None if self.decoder is None else self.decoder(features)

    def write(self, indices: Tensor, writer: Writer) -> None:
        self.quantizer.write(indices, writer)

    def read(self, reader: Reader, height: int, width: int) -> Tensor:
        return self.quantizer.read(reader, height // self.stride, width // self.stride)
