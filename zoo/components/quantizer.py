"""Vector quantisation of feature maps, through vector-quantize-pytorch."""

import math
from dataclasses import dataclass, fields
from typing import NamedTuple

import torch
from torch import Tensor, distributed
from torch.nn import functional as F
from vector_quantize_pytorch import VectorQuantize

from zoo.bitstream.range_coding import Reader, Writer
from zoo.components.layers import FullPrecision
from zoo.errors import check_number


@dataclass
class QuantizerConfig:
    codes: int = 256
    code_width: int = 32
    commitment: float = 0.0  # PerCo's paper has this term; its open version drops it
    decay: float = 0.8
    revive_below: float = 0.0  # replace a code used less than this share of the mean

    def quantizer(self, channels: int, parts: int = 1) -> "VectorQuantizer":
        own = {field.name: getattr(self, field.name) for field in fields(QuantizerConfig)}
        return VectorQuantizer(channels, **own, parts=parts)


class Coded(NamedTuple):
    features: Tensor
    indices: Tensor
    commitment: Tensor  # weighted


def _alone(_: Tensor) -> None:
    """In one process, a sum over processes changes nothing."""


class VectorQuantizer(FullPrecision):
    """Replaces each position's vector by its nearest code (PerCo, section 3.2).

    Its loss is `commitment` · ‖z − sg(e)‖², the second term of PerCo's Eq. 4. Lookup is by cosine
    among `code_width` dimensions, and codes follow moving averages. Several `parts` make a product
    quantiser. `revive_below` replaces a code that is used less than this share of the mean.

    Features B × channels × H × W give `features` of that shape, with straight-through gradients,
    `indices` B × parts × H × W, and the weighted `commitment`.

    >>> quantizer = VectorQuantizer(16, codes=64, code_width=8).eval()
    >>> coded = quantizer(torch.randn(1, 16, 4, 6))
    >>> quantizer.write(coded.indices, writer := Writer())
    >>> indices = quantizer.read(Reader(writer.finish()), 4, 6)
    >>> torch.allclose(quantizer.lookup(indices), coded.features, atol=1e-5)
    True
    """

    def __init__(
        self,
        channels: int,
        codes: int = 256,
        code_width: int = 32,
        *,
        commitment: float = 0.0,
        decay: float = 0.8,
        revive_below: float = 0.0,
        parts: int = 1,
    ) -> None:
        super().__init__()
        check_number("codes", codes, 2, 1 << 16)
        self.codes, self.parts = codes, parts
        self.vq = VectorQuantize(
            channels,
            codes,
            codebook_dim=code_width,
            heads=parts,
            separate_codebook_per_head=parts > 1,
            decay=decay,
            use_cosine_sim=True,
            commitment_weight=commitment,
            dead_code_threshold_ratio=revive_below,
            rotation_trick=False,
        )
        codebook = self.vq._codebook  # always initialised here, which a checkpoint need not say
        codebook.register_buffer("initted", codebook.initted, persistent=False)

    def forward(self, features: Tensor, learn: bool = True) -> Coded:
        size, codebook = features.shape[2:], self.vq._codebook
        together = learn and self.training and distributed.is_initialized()
        # The library decides this when it is built, which is before Lightning starts its processes.
        codebook.all_reduce_fn = distributed.all_reduce if together else _alone
        with torch.autocast(features.device.type, enabled=False):
            inputs = features.flatten(2).mT.float()
            vectors, indices, loss = self.vq(inputs, freeze_codebook=not learn)
            if inputs.requires_grad and not self.training:
                vectors = vectors + self._straight_through(inputs)
        if together and codebook.has_dead_code_replacement:  # each revived codes from its own batch
            for buffer in (codebook.embed, codebook.embed_avg, codebook.cluster_size):
                distributed.broadcast(buffer.data, 0)
        indices = indices.reshape(len(features), -1, self.parts)
        return Coded(
            vectors.mT.unflatten(2, size).to(features.dtype),
            indices.mT.unflatten(2, size),
            loss.sum(),
        )

    def _straight_through(self, inputs: Tensor) -> Tensor:
        """Zeros with the gradient that the library gives only while it trains."""
        parts = self.vq.project_in(inputs).unflatten(-1, (self.parts, -1))
        unit = F.normalize(parts, dim=-1).flatten(-2)
        return self.vq.project_out(unit) - self.vq.project_out(unit.detach())

    def lookup(self, indices: Tensor) -> Tensor:
        codebooks = self.vq._codebook.embed
        parts = torch.arange(self.parts, device=codebooks.device)
        vectors = codebooks[parts, indices.to(codebooks.device).movedim(1, -1)].flatten(-2)
        return self.vq.project_out(vectors).movedim(-1, 1)

    def bits(self, indices: Tensor) -> Tensor:
        """What `write` spends on each image."""
        return torch.full(
            (len(indices),), indices[0].numel() * math.log2(self.codes), device=indices.device
        )

    def write(self, indices: Tensor, writer: Writer) -> None:
        writer.uniform(indices.cpu().numpy().ravel(), self.codes)

    def read(self, reader: Reader, height: int, width: int) -> Tensor:
        indices = reader.uniform(self.parts * height * width, self.codes)
        return torch.from_numpy(indices).view(1, self.parts, height, width)
