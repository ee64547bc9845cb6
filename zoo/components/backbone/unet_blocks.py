"""A diffusers UNet as flat lists of blocks, one per skip connection."""

from typing import Any

from diffusers import Transformer2DModel
from diffusers.models.resnet import ResnetBlock2D
from torch import Tensor

Block = list[Any]  # layers that run in turn


def _resnet_blocks(level: Any) -> list[Block]:
    attentions = getattr(level, "attentions", None)
    return [
        [resnet, attentions[n]] if attentions else [resnet]
        for n, resnet in enumerate(level.resnets)
    ]


def encoder_blocks(unet: Any) -> list[Block]:
    """The last is the middle block."""
    blocks = [[unet.conv_in]]
    for level in unet.down_blocks:
        blocks += _resnet_blocks(level)
        if level.downsamplers:
            blocks.append(list(level.downsamplers))
    first, second = unet.mid_block.resnets
    return [*blocks, [first, *unet.mid_block.attentions, second]]


def decoder_blocks(unet: Any) -> list[Block]:
    blocks: list[Block] = []
    for level in unet.up_blocks:
        blocks += _resnet_blocks(level)
        blocks[-1] += list(level.upsamplers or [])
    return blocks


def has_attention(block: Any) -> bool:
    return any(isinstance(layer, Transformer2DModel) for layer in block)


def run_block(block: Any, x: Tensor, time: Tensor, text: Tensor) -> Tensor:
    for layer in block:
        if isinstance(layer, ResnetBlock2D):
            x = layer(x, time)
        elif isinstance(layer, Transformer2DModel):
            x = layer(x, encoder_hidden_states=text, return_dict=False)[0]
        else:
            x = layer(x)
    return x
