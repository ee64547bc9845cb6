"""A narrow, trainable copy of a UNet's encoder that steers the frozen UNet.

After ControlNet-XS (Zavadski et al., 2024), as DiffEIC and ResULIC use it:

    [z_t, hint] ─ control block ─┬─ control block ─ … ─ middle
                        to_base ▼ ▲ from_base (two-way only)   ▼ to_decoder
    z_t ──────────── base block ─┴─ base block ──── … ─ middle ─ base decoder ─ output

diffusers' own ControlNet-XS blends the two time embeddings and changes the base's
normalisation, so it cannot reproduce either paper.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import torch
from diffusers import Transformer2DModel
from diffusers.models.downsampling import Downsample2D
from diffusers.models.embeddings import TimestepEmbedding
from diffusers.models.resnet import ResnetBlock2D
from torch import Tensor, nn

from zoo.components.layers import conv
from zoo.errors import ZooError

_Block = Sequence[Any]  # layers that run in turn


@dataclass
class ControlConfig:
    ratio: float = 0.2  # of the UNet's widths
    head_width: int = 16
    two_way: bool = True


def _resnet_blocks(level: Any) -> Iterator[list[nn.Module]]:
    attentions = getattr(level, "attentions", None)
    for index, resnet in enumerate(level.resnets):
        yield [resnet, attentions[index]] if attentions else [resnet]


def _encoder_blocks(unet: Any) -> Iterator[_Block]:
    """One block per skip connection."""
    yield [unet.conv_in]
    for level in unet.down_blocks:
        yield from _resnet_blocks(level)
        if level.downsamplers:
            yield list(level.downsamplers)


def _middle_block(unet: Any) -> _Block:
    first, second = unet.mid_block.resnets
    return [first, *unet.mid_block.attentions, second]


def _decoder_blocks(unet: Any) -> Iterator[_Block]:
    for level in unet.up_blocks:
        *blocks, last = _resnet_blocks(level)
        yield from blocks
        yield [*last, *(level.upsamplers or [])]


def _run(block: Any, x: Tensor, time: Tensor, text: Tensor) -> Tensor:
    for layer in block:
        if isinstance(layer, ResnetBlock2D):
            x = layer(x, time)
        elif isinstance(layer, Transformer2DModel):
            x = layer(x, encoder_hidden_states=text, return_dict=False)[0]
        else:
            x = layer(x)
    return x


def _divisor(number: int, at_most: int) -> int:
    return next(size for size in range(at_most, 0, -1) if number % size == 0)


def _zero_conv(inputs: int, outputs: int) -> nn.Module:
    layer = conv(inputs, outputs, 1)
    for parameter in layer.parameters():
        nn.init.zeros_(parameter)
    return layer


@torch.no_grad()
def _start_from(copy: nn.Module, original: nn.Module) -> None:
    """Give each tensor the leading slice of its namesake."""
    sources = dict(original.named_parameters())
    for name, tensor in copy.named_parameters():
        if name in sources:
            shared = tuple(map(slice, map(min, tensor.shape, sources[name].shape)))
            tensor[shared] = sources[name][shared]


def _narrow_copy(layer: Any, inputs: int, outputs: int, unet: Any, head_width: int) -> nn.Module:
    groups = unet.config.norm_num_groups
    copy: nn.Module
    if isinstance(layer, ResnetBlock2D):
        copy = ResnetBlock2D(
            in_channels=inputs,
            out_channels=outputs,
            temb_channels=unet.time_embedding.linear_2.out_features,
            groups=_divisor(inputs, groups),
            groups_out=_divisor(outputs, groups),
            eps=unet.config.norm_eps,
        )
    elif isinstance(layer, Transformer2DModel):
        head_width = _divisor(outputs, head_width)
        copy = Transformer2DModel(
            num_attention_heads=outputs // head_width,
            attention_head_dim=head_width,
            in_channels=outputs,
            cross_attention_dim=unet.config.cross_attention_dim,
            norm_num_groups=_divisor(outputs, groups),
            use_linear_projection=unet.config.use_linear_projection,
        )
    elif isinstance(layer, Downsample2D):
        copy = Downsample2D(inputs, use_conv=True, out_channels=outputs, name="op")
    else:
        copy = conv(inputs, outputs)
    _start_from(copy, layer)
    return copy


class ControlAdapter(nn.Module):
    """Holds only its own weights: the UNet is passed to each call."""

    def __init__(self, unet: Any, hint_channels: int, config: ControlConfig) -> None:
        super().__init__()
        base_time = unet.time_embedding.linear_1
        self.time_embedding = TimestepEmbedding(base_time.in_features, base_time.out_features)
        _start_from(self.time_embedding, unet.time_embedding)

        base_blocks = [*_encoder_blocks(unet), _middle_block(unet)]
        base_widths = [block[0].out_channels for block in base_blocks]
        widths = [round(width * config.ratio) for width in base_widths]
        if min(widths) < 1:
            raise ZooError(f"control.ratio {config.ratio} leaves no channels. Raise it.")
        self.blocks = nn.ModuleList()
        inputs = unet.config.in_channels + hint_channels
        for block, base_width, width in zip(base_blocks, base_widths, widths, strict=True):
            layers = [
                _narrow_copy(layer, width if index else inputs, width, unet, config.head_width)
                for index, layer in enumerate(block)
            ]
            self.blocks.append(nn.ModuleList(layers))
            inputs = width + base_width if config.two_way else width

        self.to_base = nn.ModuleList(map(_zero_conv, widths, base_widths))
        fed_back = base_widths[:-1] if config.two_way else []
        self.from_base = nn.ModuleList(map(_zero_conv, fed_back, fed_back))
        decoder_widths = [block[0].out_channels for block in _decoder_blocks(unet)]
        arriving = [base_widths[-1], *decoder_widths[:-1]]
        self.to_decoder = nn.ModuleList(map(_zero_conv, widths[-2::-1], arriving))

    def forward(self, unet: Any, z_t: Tensor, t: Tensor, text: Tensor, hint: Tensor) -> Tensor:
        sinusoid = unet.time_proj(t).to(z_t.dtype)
        base_time, control_time = unet.time_embedding(sinusoid), self.time_embedding(sinusoid)

        base, control = z_t, torch.cat([z_t, hint], 1)
        skips = []
        for index, block in enumerate([*_encoder_blocks(unet), _middle_block(unet)]):
            control = _run(self.blocks[index], control, control_time, text)
            base = _run(block, base, base_time, text) + self.to_base[index](control)
            skips.append((base, control))
            if index < len(self.from_base):
                control = torch.cat([control, self.from_base[index](base)], 1)

        skips.pop()  # the middle block has no skip connection
        for block, to_decoder in zip(_decoder_blocks(unet), self.to_decoder, strict=True):
            base_skip, control_skip = skips.pop()
            base = torch.cat([base + to_decoder(control_skip), base_skip], 1)
            base = _run(block, base, base_time, text)
        return unet.conv_out(unet.conv_act(unet.conv_norm_out(base)))
