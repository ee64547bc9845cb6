"""A vector quantiser without its codebook, which shows what quantisation costs."""

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional as F

from zoo.bitstream.range_coding import Reader, Writer
from zoo.components.layers import FullPrecision, conv
from zoo.components.quantizer import Coded


class Unquantized(FullPrecision):
    """Its `indices` are the bit patterns of the float32 vectors that would have been looked up."""

    def __init__(self, channels: int, code_width: int) -> None:
        super().__init__()
        self.narrow, self.widen = conv(channels, code_width, 1), conv(code_width, channels, 1)

    def forward(self, features: Tensor, learn: bool = True) -> Coded:
        vectors = F.normalize(self.narrow(features.float()).float())
        patterns = vectors.detach().view(torch.int32)
        return Coded(self.widen(vectors).to(features.dtype), patterns, vectors.new_zeros(()))

    def lookup(self, indices: Tensor) -> Tensor:
        return self.widen(indices.view(torch.float32).to(self.widen.weight.device))

    def bits(self, indices: Tensor) -> Tensor:
        return torch.full((len(indices),), 32.0 * indices[0].numel(), device=indices.device)

    def write(self, indices: Tensor, writer: Writer) -> None:
        writer.uniform(np.frombuffer(indices.cpu().numpy().astype("<i4").tobytes(), np.uint8), 256)

    def read(self, reader: Reader, height: int, width: int) -> Tensor:
        data = reader.uniform(4 * self.widen.in_channels * height * width, 256).astype(np.uint8)
        return torch.from_numpy(data.view("<i4").astype(np.int32)).view(1, -1, height, width)
