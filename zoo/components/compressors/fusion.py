"""How DiffEIC's guide takes in y (its Table III). Each takes the two joined along the channels."""

from diffusers.models.attention_processor import Attention
from torch import Tensor, nn

from zoo.components.layers import conv

_HEAD_WIDTH = 32


class Addition(nn.Module):
    def __init__(self, guide: int, y: int) -> None:
        super().__init__()
        self.widths, self.widen = [guide, y], conv(guide, y, 1)

    def forward(self, joined: Tensor) -> Tensor:
        guide, y = joined.split(self.widths, 1)
        return y + self.widen(guide)


class CrossAttention(nn.Module):
    def __init__(self, guide: int, y: int) -> None:
        super().__init__()
        self.widths = [guide, y]
        self.attention = Attention(y, guide, max(1, y // _HEAD_WIDTH), dim_head=_HEAD_WIDTH)

    def forward(self, joined: Tensor) -> Tensor:
        guide, y = joined.flatten(2).mT.split(self.widths, 2)
        return (y + self.attention(y, guide)).mT.unflatten(2, joined.shape[2:])


FUSIONS = {"addition": Addition, "cross-attention": CrossAttention}
