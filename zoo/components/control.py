"""A narrow, trainable copy of a UNet's encoder that steers the frozen UNet.

After ControlNet-XS (Zavadski et al., 2024), as DiffEIC and ResULIC use it:

    [z_t, hint] ─ control block ─┬─ control block ─ … ─ middle
                        to_base ▼ ▲ from_base (two-way only)   ▼ to_decoder
    z_t ──────────── base block ─┴─ base block ──── … ─ middle ─ base decoder ─ output

diffusers' own ControlNet-XS blends the two time embeddings and changes the base's
normalisation, so it cannot reproduce either paper.
"""

from dataclasses import dataclass
from typing import Any

import torch
from diffusers import Transformer2DModel
from diffusers.models.downsampling import Downsample2D
from diffusers.models.embeddings import TimestepEmbedding
from diffusers.models.resnet import ResnetBlock2D
from torch import Tensor, nn

from zoo.components.backbone.unet_blocks import decoder_blocks, encoder_blocks, run_block
from zoo.components.constants import repeated
from zoo.components.layers import conv, zeroed
from zoo.errors import ZooError, check_choice


@dataclass
class ControlConfig:
    ratio: float = 0.2  # of the UNet's widths
    head_width: int = 16
    two_way: bool = True
    # Besides the middle block: "all" blocks, the "decoder"'s, or the first of its "levels".
    feeds: str = "all"
    from_scratch: bool = False  # otherwise weights start as slices of the UNet's


class Extension:
    """Where a method can add to one pass of the two networks. By default it adds nothing."""

    def times(self, base: Tensor, control: Tensor) -> tuple[Tensor, Tensor]:
        return base, control

    def after_block(self, side: str, index: int, features: Tensor) -> Tensor:
        """`side` is "control", "encoder" (with the middle block) or "decoder"."""
        return features

    def outgoing(self, index: int, features: Tensor) -> Tensor:
        """The output of a control block, on its way to the UNet's middle or decoder."""
        return features


@dataclass
class ExtraInput(Extension):
    """Features to add to those of the UNet's input convolution."""

    features: Tensor

    def after_block(self, side: str, index: int, features: Tensor) -> Tensor:
        return (
            features + repeated(self.features, features)
            if (side, index) == ("encoder", 0)
            else features
        )


def _divisor(number: int, at_most: int) -> int:
    return next(size for size in range(at_most, 0, -1) if number % size == 0)


def _zero_convs(widths: dict[int, tuple[int, int]]) -> nn.ModuleDict:
    return nn.ModuleDict({str(index): zeroed(conv(*pair, 1)) for index, pair in widths.items()})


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
    return copy


class ControlAdapter(nn.Module):
    """Steers a frozen diffusers UNet by a hint (ControlNet-XS, as in DiffEIC and ResULIC).

    It gives ε_θ(z_t, t, text, hint): a narrow copy of the UNet's encoder reads [z_t, hint], and
    its features are added to the UNet's through 1×1 convolutions that start at zero. It holds only
    its own weights, so the UNet is passed to each call. docs/methods.md explains the arguments.

    z_t is B × C × H × W, t is B, text B × 77 × D, and the hint B × hint_channels × H × W. The
    result is like z_t.

    >>> from zoo.components import Backbone
    >>> backbone = Backbone.load("nano")
    >>> adapter = ControlAdapter(backbone.unet, hint_channels=3, ratio=0.5)
    >>> z_t, t, text = torch.randn(1, 8, 16, 16), torch.tensor([60]), backbone.embed([()])
    >>> steered = adapter(backbone.unet, z_t, t, text, hint=torch.randn(1, 3, 16, 16))
    >>> torch.allclose(steered, backbone.unet(z_t, t, text).sample, atol=1e-4)  # until it trains
    True
    """

    def __init__(
        self,
        unet: Any,
        hint_channels: int,
        ratio: float = 0.2,
        *,
        head_width: int = 16,
        two_way: bool = True,
        feeds: str = "all",
        from_scratch: bool = False,
    ) -> None:
        super().__init__()
        check_choice("control.feeds", feeds, ("all", "decoder", "levels"))
        base_time = unet.time_embedding.linear_1
        self.time_embedding = TimestepEmbedding(base_time.in_features, base_time.out_features)

        base_blocks = encoder_blocks(unet)
        base_widths = [block[0].out_channels for block in base_blocks]
        self.widths = widths = [round(width * ratio) for width in base_widths]
        if min(widths) < 1:
            raise ZooError(f"control.ratio {ratio} leaves no channels. Raise it.")
        self.blocks: Any = nn.ModuleList()
        inputs = unet.config.in_channels + hint_channels
        for block, base_width, width in zip(base_blocks, base_widths, widths, strict=True):
            layers = [
                _narrow_copy(layer, width if index else inputs, width, unet, head_width)
                for index, layer in enumerate(block)
            ]
            self.blocks.append(nn.ModuleList(layers))
            inputs = width + base_width if two_way else width
        if not from_scratch:
            _start_from(self.time_embedding, unet.time_embedding)
            for own, block in zip(self.blocks, base_blocks, strict=True):
                _start_from(own, nn.ModuleList(block))

        middle = len(widths) - 1
        fed = range(0 if feeds == "all" else middle, middle + 1)
        self.to_base = _zero_convs({i: (widths[i], base_widths[i]) for i in fed})
        fed = range(middle if two_way else 0)
        self.from_base = _zero_convs({i: (base_widths[i], base_widths[i]) for i in fed})
        arriving = [base_widths[-1], *(block[0].out_channels for block in decoder_blocks(unet))]
        fed = range(0, middle, len(unet.up_blocks[0].resnets) if feeds == "levels" else 1)
        self.to_decoder = _zero_convs({i: (widths[middle - 1 - i], arriving[i]) for i in fed})
        self.outgoing = [middle, *(middle - 1 - i for i in fed)]

    def forward(
        self,
        unet: Any,
        z_t: Tensor,
        t: Tensor,
        text: Tensor,
        hint: Tensor,
        extension: Extension | None = None,
    ) -> Tensor:
        extension = extension or Extension()
        sinusoid = unet.time_proj(t).to(z_t.dtype)
        base_time, control_time = extension.times(
            unet.time_embedding(sinusoid), self.time_embedding(sinusoid)
        )
        base, control = z_t, torch.cat([z_t, repeated(hint, z_t).to(z_t.dtype)], 1)
        skips = []
        for index, block in enumerate(encoder_blocks(unet)):
            control = run_block(self.blocks[index], control, control_time, text)
            control = extension.after_block("control", index, control)
            base = extension.after_block("encoder", index, run_block(block, base, base_time, text))
            sent = extension.outgoing(index, control) if index in self.outgoing else control
            if str(index) in self.to_base:
                base = base + self.to_base[str(index)](sent)
            skips.append((base, sent))
            if str(index) in self.from_base:
                control = torch.cat([control, self.from_base[str(index)](base)], 1)

        skips.pop()  # the middle block has no skip connection
        for index, block in enumerate(decoder_blocks(unet)):
            base_skip, sent = skips.pop()
            if str(index) in self.to_decoder:
                base = base + self.to_decoder[str(index)](sent)
            base = run_block(block, torch.cat([base, base_skip], 1), base_time, text)
            base = extension.after_block("decoder", index, base)
        return unet.conv_out(unet.conv_act(unet.conv_norm_out(base)))
