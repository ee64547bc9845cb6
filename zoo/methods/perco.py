"""PerCo: Careil et al., "Towards Image Compression with Perfect Realism at Ultra-Low Bitrates",
ICLR 2024.

    image ─┬─ VAE ─ hyper-encoder ─ VQ ─ z_l ─ upsample ─┐
           │                                     noise ─ fine-tuned UNet ─ VAE ─ image
           └─ caption, or quantised image embedding ─ z_g ─┘
"""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from zoo.bitstream.range_coding import Reader, Writer
from zoo.codec.codec import Codec
from zoo.codec.method import CodecConfig, Maps
from zoo.codec.options import Options
from zoo.components.backbone import Backbone
from zoo.components.backbone.backbone import dropout_mask
from zoo.components.compressors.embedding import EmbeddingCompressor, EmbeddingConfig
from zoo.components.compressors.vector import VectorCompressor, VectorCompressorConfig
from zoo.components.constants import repeated
from zoo.components.diffusion.decoder import Guide, LossConfig
from zoo.components.diffusion.standard import StandardSampling
from zoo.components.layers import conv
from zoo.components.text.coding import TextConfig
from zoo.errors import ZooError, check_choice, check_number
from zoo.framing.frame import Frame
from zoo.learning.batches import Batch
from zoo.learning.trainable import total


@dataclass
class PerCoConfig(CodecConfig):
    backbone: str = "sd21"
    compressor: VectorCompressorConfig = field(default_factory=VectorCompressorConfig)
    spatial: bool = True  # off: the text-only model of Fig. 7
    guide_codes: bool = False  # guidance contrasts with no text and no codes (Table 1)
    code_dropout: float = 0.0  # the share of training images that lose both
    embedding: EmbeddingConfig | None = None  # PerCo-Image: z_g is an image embedding
    finetune: str = "linear"  # the paper's; "full" is the open version's; or the "input" alone
    extra_input_scale: float = 1.0  # of the new input channels' random weights
    blur: int = 0  # 3 × 3 means over the enlarged codes and the sketch, to hide the cells' edges
    text: TextConfig = field(
        default_factory=lambda: TextConfig(coding="zlib", max_tokens=32, learned_null=True)
    )
    sampling: StandardSampling = field(default_factory=lambda: StandardSampling(guidance=3.0))
    loss: LossConfig = field(default_factory=LossConfig)


class PerCo(Codec):
    method = "perco"
    Config = PerCoConfig
    config: PerCoConfig

    def __init__(self, config: PerCoConfig, backbone: Backbone) -> None:
        super().__init__(config, backbone)
        check_choice("finetune", config.finetune, ("linear", "full", "input"))
        check_number("blur", config.blur, 0, 32, whole=True)
        if config.embedding and self.captions.enabled:
            raise ZooError("An image embedding replaces the caption. Set text.coding to none.")
        check_number("code_dropout", config.code_dropout, 0, 1)
        self.compressor: Any = None
        if config.spatial:
            self.compressor = VectorCompressor(backbone.latent_channels, config.compressor)
            self.latent_stride = self.compressor.stride
        self.embedding = config.embedding and EmbeddingCompressor(config.embedding, backbone)

        unet = backbone.unet
        if config.spatial:
            self._extend_input(unet, config.compressor.channels)
        tuned: Any = {"linear": nn.Linear, "full": nn.Module, "input": ()}[config.finetune]
        for name, part in unet.named_modules(prefix="unet"):
            if isinstance(part, tuned) or part is unet.conv_in:
                backbone.tune(name, part)
        if not config.loss.uses_network:
            unet.requires_grad_(False)

    @torch.no_grad()
    def _extend_input(self, unet: nn.Module, channels: int) -> None:
        old = unet.get_submodule("conv_in")
        assert isinstance(old, nn.Conv2d)
        unet.conv_in = new = conv(old.in_channels + channels, old.out_channels)
        new.weight.mul_(self.config.extra_input_scale)[:, : old.in_channels] = old.weight
        new.bias = old.bias

    def losses(self, batch: Batch) -> dict[str, Tensor]:
        """Eq. 3 with v-prediction, and the second term of Eq. 4."""
        z_0 = self.backbone.latent_of(batch, sample=self.training)
        z_g = self.embedding(batch["image"]) if self.embedding else None
        if not self.compressor:
            return self.decoder_losses(self._guide(None, z_g), z_0, batch)
        z_l, _, commitment = self.compressor(z_0)
        if self.config.code_dropout:
            kept = ~dropout_mask(len(z_l), self.config.code_dropout)
            z_l = z_l * kept.to(z_l).view(-1, 1, 1, 1)
            texts = zip(batch["caption"], kept.tolist(), strict=True)
            batch = batch | {"caption": [text * keep for text, keep in texts]}
        return total({"loss": commitment}, self.decoder_losses(self._guide(z_l, z_g), z_0, batch))

    def analyse(self, image: Tensor, frame: Frame, options: Options) -> Maps:
        maps = {"indices": self.compressor.indices(self.latent(image))} if self.compressor else {}
        return maps | {"global": self.embedding.indices(image)} if self.embedding else maps

    def write(self, analysis: Maps, writer: Writer, rate: None) -> None:
        if self.compressor:
            self.compressor.write(analysis["indices"], writer)
        if self.embedding:
            self.embedding.write(analysis["global"], writer)

    def read(self, reader: Reader, frame: Frame) -> Maps:
        size = self.latent_size(frame)
        maps = {"indices": self.compressor.read(reader, *size)} if self.compressor else {}
        return maps | {"global": self.embedding.read(reader)} if self.embedding else maps

    def transmit(self, image: Tensor, frame: Frame) -> tuple[Maps, Tensor]:
        maps, bits = Maps(), image.new_zeros(len(image), dtype=torch.float32)
        if self.compressor:
            maps["indices"], bits = self.compressor.transmit(self.latent(image))
        if self.embedding:
            maps["global"] = self.embedding.indices(image)
            bits = bits + self.embedding.quantizer.bits(maps["global"])
        return maps, bits

    def guide(self, maps: Maps) -> Guide:
        z_l = self.compressor.features_in(maps, "indices") if self.compressor else None
        return self._guide(z_l, self.embedding.lookup(maps["global"]) if self.embedding else None)

    def _guide(self, z_l: Tensor | None, z_g: Tensor | None) -> Guide:
        """z_l is in both branches of the guidance, so that acts on z_g alone (Eq. 5)."""
        context = None if z_g is None else self.decoder.context([()]) + z_g
        if z_l is None:
            return Guide(partial(self._predict, None), None, context, takes_branches=True)
        local = F.interpolate(z_l, scale_factor=self.compressor.stride, mode="nearest")
        local, sketch = self._blurred(local), self.compressor.sketch(z_l)
        return Guide(
            partial(self._predict, local),
            None if sketch is None else self._blurred(sketch),
            context,
            partial(self._predict, torch.zeros_like(local)) if self.config.guide_codes else None,
            takes_branches=True,
        )

    def _predict(self, local: Tensor | None, z_t: Tensor, t: Tensor, context: Tensor) -> Tensor:
        inputs = z_t if local is None else torch.cat([z_t, repeated(local, z_t).to(z_t.dtype)], 1)
        return self.backbone.predict(inputs, t, context)

    def _blurred(self, features: Tensor) -> Tensor:
        for _ in range(self.config.blur):
            features = F.avg_pool2d(features, 3, 1, 1, count_include_pad=False)
        return features
