"""MRIDC: "Decouple Distortion from Perception: Region Adaptive Diffusion for Extreme-low Bitrate
Perception Image Compression".

    image ─┬─ f_l ─ tokens ─ mask ─ transformer ─ control module ─┐
           └─ VAE ─ f_h ─ VQ ─ z_h ─ upsample ─ + noise ─ frozen UNet ─ VAE ─ image
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional as F

from zoo.bitstream.range_coding import Reader, Writer
from zoo.codec.codec import Codec
from zoo.codec.limits import TrainedFor, span
from zoo.codec.method import CodecConfig, Maps
from zoo.codec.options import Options
from zoo.components.backbone import Backbone
from zoo.components.compressors.vector import (
    SketchDecoder,
    VectorCompressor,
    VectorCompressorConfig,
)
from zoo.components.control import ControlAdapter, ControlConfig, ExtraInput
from zoo.components.diffusion.decoder import Guide, LossConfig
from zoo.components.diffusion.standard import StandardSampling
from zoo.components.layers import conv, zeroed
from zoo.components.text.coding import TextConfig
from zoo.components.tokens.masks import drop_order, read_masked, write_masked
from zoo.components.tokens.tokenizer import LatentTokenizer, VqganConfig, VqganTokenizer
from zoo.components.tokens.transformer import MaskTransformer, TransformerConfig, lowest
from zoo.errors import ZooError, check_choice, check_number
from zoo.framing.frame import Frame
from zoo.learning.batches import Batch
from zoo.learning.trainable import total

_REGION_RATIO = 0.3  # for a caller who says where to drop tokens, but not how many
_TOKENS_AT_ONCE = 2048  # each is compared with every code


@dataclass
class MRIDCConfig(CodecConfig):
    trains: str = "decoder"  # or "tokenizer" or "transformer"
    vqgan: VqganConfig = field(default_factory=VqganConfig)
    latent_tokenizer: VectorCompressorConfig | None = None  # in place of the VQGAN
    coarse: VectorCompressorConfig = field(
        default_factory=lambda: VectorCompressorConfig(grid=8, commitment=0.25)
    )
    transformer: TransformerConfig = field(default_factory=TransformerConfig)
    hint_width: int = 256
    hint_blocks: int = 2
    hint_channels: int | None = 64  # None: the latent's own, which makes the hint a sketch
    control: ControlConfig = field(
        default_factory=lambda: ControlConfig(1.0, 64, False, feeds="decoder", from_scratch=True)
    )
    fill_with: int | None = None  # an ablation: this code in every gap, and no prediction
    most_masked: float = 0.5  # in training, and under a byte budget
    text: TextConfig = field(default_factory=TextConfig)
    sampling: StandardSampling = field(default_factory=StandardSampling)
    loss: LossConfig = field(default_factory=LossConfig)


@dataclass(frozen=True)
class MRIDCOptions(Options):
    roi: Any = None  # (left, top, right, bottom), or a mask image
    mask: str | None = None  # which tokens go first, outside the region: "edges" or "random"
    mask_ratio: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.mask is not None:
            check_choice("mask", self.mask, ("edges", "random"))
        if self.mask_ratio is not None:
            check_number("mask_ratio", self.mask_ratio, 0, 1)


class Analysis(NamedTuple):
    coarse: Tensor
    tokens: Tensor
    order: np.ndarray
    ratio: float


class MRIDC(Codec):
    method = "mridc"
    Config, Options = MRIDCConfig, MRIDCOptions
    rate_options = ("mask_ratio",)
    config: MRIDCConfig

    def __init__(self, config: MRIDCConfig, backbone: Backbone) -> None:
        super().__init__(config, backbone)
        channels, unet = backbone.latent_channels, backbone.unet
        self.tokenizer: Any = (
            LatentTokenizer(channels, config.latent_tokenizer)
            if config.latent_tokenizer
            else VqganTokenizer(config.vqgan, backbone.stride)
        )
        self.coarse = VectorCompressor(channels, config.coarse)
        self.latent_stride = max(self.tokenizer.stride, self.coarse.stride)
        self.transformer = MaskTransformer(self.tokenizer.codes, **vars(config.transformer))
        hint = config.hint_channels or channels
        shape = (config.hint_width, config.hint_blocks, self.tokenizer.stride)
        self.hint = SketchDecoder(self.tokenizer.channels, hint, *shape)
        self.control = ControlAdapter(unet, hint, **vars(config.control))
        self.coarse_input = zeroed(conv(self.coarse.channels, unet.conv_in.out_channels))
        check_number("fill_with", config.fill_with or 0, 0, self.tokenizer.codes - 1)
        self._choose_what_trains()

    def _choose_what_trains(self) -> None:
        config = self.config
        check_choice("trains", config.trains, ("decoder", "tokenizer", "transformer"))
        if config.trains == "tokenizer" and not config.latent_tokenizer:
            raise ZooError("The VQGAN is not trained here. Use `zoo import vqgan`, and set init.")
        if config.hint_channels and (config.coarse.sketch_width or config.trains == "tokenizer"):
            raise ZooError("These settings need a sketch. Set hint_channels to null.")
        steers = config.trains == "decoder" and config.loss.uses_network
        self.tokenizer.requires_grad_(config.trains == "tokenizer")
        self.transformer.requires_grad_(config.trains == "transformer")
        self.hint.requires_grad_(config.trains != "transformer")
        self.coarse.requires_grad_(config.trains == "decoder")
        self.control.requires_grad_(steers)
        self.coarse_input.requires_grad_(steers)

    def pretrained_parts(self) -> tuple[str, ...]:
        return () if self.config.trains == "tokenizer" else ("tokenizer",)

    def losses(self, batch: Batch) -> dict[str, Tensor]:
        z_0 = self.backbone.latent_of(batch, sample=self.training)
        features = self.tokenizer.features(batch["image"], z_0)
        if self.config.trains == "tokenizer":
            z_l, _, commitment = self.tokenizer.quantizer(features)
            guide = Guide(partial(self.control, self.backbone.unet), self.hint(z_l))
            return total({"loss": commitment}, self.decoder_losses(guide, z_0, batch))
        tokens = self.tokenizer.tokens(features)
        if self.config.trains == "transformer":
            return self.transformer.losses(tokens, batch.get("label"))

        # Half of the images keep every token, as most files do.
        ratios = (2 * torch.rand(len(tokens), device=z_0.device) - 1) * self.config.most_masked
        dropped = lowest(torch.rand(tokens.shape, device=z_0.device), ratios * tokens[0].numel())
        z_h, _, commitment = self.coarse(z_0)
        self.transformer.eval()  # frozen here, so without its dropout
        guide = self._guide(z_h, tokens.masked_fill(dropped, self.tokenizer.codes))
        return total({"loss": commitment}, self.decoder_losses(guide, z_0, batch))

    def analyse(self, image: Tensor, frame: Frame, options: MRIDCOptions) -> Analysis:
        stride = self.backbone.stride * self.tokenizer.stride
        mask = options.mask or ("edges" if options.roi is None else "random")
        order, z_0 = drop_order(image, frame, stride, options.roi, mask), self.latent(image)
        features = self.in_tiles(self.tokenizer.features, image, z_0)
        bands = features.split(max(1, _TOKENS_AT_ONCE // features.shape[3]), 2)
        tokens = torch.cat([self.tokenizer.tokens(band) for band in bands], 1)
        ratio = options.mask_ratio
        if ratio is None:
            ratio = 0.0 if options.roi is None and options.mask is None else _REGION_RATIO
        return Analysis(self.coarse.indices(z_0), tokens, order, ratio)

    def trained_for(self, options: MRIDCOptions | None = None) -> TrainedFor:
        return super().trained_for() | {"mask_ratio": span(0, self.config.most_masked)}

    def ladder(self, options: MRIDCOptions) -> Sequence[float]:
        if options.mask_ratio is not None:
            return [options.mask_ratio]
        return list(np.linspace(self.config.most_masked, 0, 65))

    def write(self, analysis: Analysis, writer: Writer, rate: float | None) -> None:
        self.coarse.write(analysis.coarse, writer)
        ratio = analysis.ratio if rate is None else rate
        write_masked(analysis.tokens, analysis.order, ratio, self.tokenizer.codes, writer)

    def read(self, reader: Reader, frame: Frame) -> Maps:
        size = self.latent_size(frame)
        coarse = self.coarse.read(reader, *size)
        height, width = (side // self.tokenizer.stride for side in size)
        tokens = read_masked(reader, height, width, self.tokenizer.codes)
        return {"coarse": coarse, "tokens": tokens[None]}

    def transmit(self, image: Tensor, frame: Frame) -> tuple[Maps, Tensor]:
        """The fine tokens are whole numbers, so gradients pass through z_h alone."""
        tokens = self.analyse(image.detach(), frame, MRIDCOptions(mask="random")).tokens
        z_h, bits = self.coarse.transmit(self.latent(image))
        bits = bits + tokens[0].numel() * math.log2(self.tokenizer.codes)
        return {"coarse": z_h, "tokens": tokens[:, None]}, bits

    def guide(self, maps: Maps) -> Guide:
        return self._guide(self.coarse.features_in(maps, "coarse"), maps["tokens"][:, 0])

    def _guide(self, z_h: Tensor, masked: Tensor) -> Guide:
        if self.config.fill_with is not None:
            masked = masked.masked_fill(masked == self.tokenizer.codes, self.config.fill_with)
        # One at a time, or a batch's rounding could tip a near tie and change the picture.
        grids = [masked] if self.training else masked.split(1)
        hint = self.hint(self.tokenizer.lookup(torch.cat([*map(self.transformer.complete, grids)])))
        if (correction := self.coarse.sketch(z_h)) is not None:
            hint = hint + correction
        # Equal to concatenating z_h with the noisy latent, and leaves the UNet frozen.
        extra = ExtraInput(self.coarse_input(F.interpolate(z_h, hint.shape[2:], mode="nearest")))
        network = partial(self.control, self.backbone.unet, hint=hint, extension=extra)
        return Guide(network, None if self.config.hint_channels else hint, takes_branches=True)
