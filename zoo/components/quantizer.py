"""Vector quantisation of feature maps, through vector-quantize-pytorch."""

from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Tensor, distributed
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


class Coded(NamedTuple):
    features: Tensor
    indices: Tensor
    commitment: Tensor  # weighted


def _alone(_: Tensor) -> None:
    """In one process, a sum over processes changes nothing."""


class Quantizer(FullPrecision):
    """Cosine lookup in a codebook of moving averages. Several `parts` make a product quantiser."""

    def __init__(self, channels: int, config: QuantizerConfig, parts: int = 1) -> None:
        super().__init__()
        check_number("codes", config.codes, 2, 1 << 16)
        self.codes, self.parts = config.codes, parts
        self.vq = VectorQuantize(
            channels,
            config.codes,
            codebook_dim=config.code_width,
            heads=parts,
            separate_codebook_per_head=parts > 1,
            decay=config.decay,
            use_cosine_sim=True,
            commitment_weight=config.commitment,
            dead_code_threshold_ratio=config.revive_below,
            rotation_trick=False,
        )
        codebook = self.vq._codebook  # always initialised here, which a checkpoint need not say
        codebook.register_buffer("initted", codebook.initted, persistent=False)

    def forward(self, features: Tensor, learn: bool = True) -> Coded:
        """Indices have one channel per part."""
        size, codebook = features.shape[2:], self.vq._codebook
        together = learn and self.training and distributed.is_initialized()
        # The library decides this when it is built, which is before Lightning starts its processes.
        codebook.all_reduce_fn = distributed.all_reduce if together else _alone
        with torch.autocast(features.device.type, enabled=False):
            vectors, indices, loss = self.vq(
                features.flatten(2).mT.float(), freeze_codebook=not learn
            )
        if together and codebook.has_dead_code_replacement:  # each revived codes from its own batch
            for buffer in (codebook.embed, codebook.embed_avg, codebook.cluster_size):
                distributed.broadcast(buffer.data, 0)
        indices = indices.reshape(len(features), -1, self.parts)
        return Coded(
            vectors.mT.unflatten(2, size).to(features.dtype),
            indices.mT.unflatten(2, size),
            loss.sum(),
        )

    def lookup(self, indices: Tensor) -> Tensor:
        codebooks = self.vq._codebook.embed
        parts = torch.arange(self.parts, device=codebooks.device)
        vectors = codebooks[parts, indices.to(codebooks.device).movedim(1, -1)].flatten(-2)
        return self.vq.project_out(vectors).movedim(-1, 1)

    def write(self, indices: Tensor, writer: Writer) -> None:
        writer.uniform(indices.cpu().numpy().ravel(), self.codes)

    def read(self, reader: Reader, height: int, width: int) -> Tensor:
        indices = reader.uniform(self.parts * height * width, self.codes)
        return torch.from_numpy(indices).view(1, self.parts, height, width)
