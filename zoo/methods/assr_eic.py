"""ASSR-EIC: Chai et al., "Joint Degradation-Aware Arbitrary-Scale Super-Resolution for
Variable-Rate Extreme Image Compression".

    image ─ downscale by s ─ anchor ─ upscale ─ x_g ─┬─ encoder ─ fidelity module ─┐
                                                     └─ SAM ────────── frozen UNet ─ VAE ─ image
    codec type, quality, s ─ global adaptor, local modulator ───────────────┘
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import torch
from PIL import Image
from torch import Tensor

from zoo.bitstream.container import unpack
from zoo.bitstream.range_coding import Reader, Writer
from zoo.codec.codec import Codec
from zoo.codec.judging import is_worse
from zoo.codec.limits import TrainedFor, outside, span
from zoo.codec.method import CodecConfig, Maps
from zoo.codec.options import Options
from zoo.components.anchors import Anchor, anchor_named
from zoo.components.anchors.rescaled import PairsConfig, RandomDegradation, Rescaled
from zoo.components.backbone import Backbone, Tokens
from zoo.components.diffusion.decoder import Guide, LossConfig
from zoo.components.diffusion.process import SamplingConfig
from zoo.components.diffusion.schedule import NoiseSource
from zoo.components.diffusion.standard import StandardSampling
from zoo.components.restoration.encoder import AlignedEncoder
from zoo.components.restoration.fidelity import FidelityConfig, FidelityNetwork, Informed
from zoo.components.text.coding import TextConfig
from zoo.errors import ZooError, check_number
from zoo.framing.budget import Fit
from zoo.framing.frame import Frame
from zoo.framing.pixels import squared_error, to_picture, to_tensor
from zoo.learning.batches import Batch
from zoo.learning.trainable import Degradation, total

_ONE_OCTAVE = 3  # a scale of 2, in the units of a file's `encoding`
_BUDGET_SCALES = 96
_BUDGET_SPREAD = 0.08  # of an anchor's qualities, each way from the default


@dataclass
class AlignedLossConfig(LossConfig):
    alignment: float = 1.0  # Eq. 11


@dataclass
class ASSREICConfig(CodecConfig):
    anchor: str = "av1"  # these three are what `compress` defaults to
    scale: float = 1.5
    quality: int | None = None
    resample: str = "bicubic"
    pairs: PairsConfig = field(default_factory=PairsConfig)
    tune_encoder: bool = True
    fidelity: FidelityConfig = field(default_factory=FidelityConfig)
    text: TextConfig = field(default_factory=lambda: TextConfig(coding="zlib"))
    sampling: StandardSampling = field(default_factory=lambda: StandardSampling(steps=50))
    loss: AlignedLossConfig = field(default_factory=AlignedLossConfig)

    def downloads(self) -> list[str]:
        return [self.anchor] if anchor_named(self.anchor).learned else []


@dataclass(frozen=True)
class ASSREICOptions(Options):
    scale: float | None = None
    anchor: str | None = None
    quality: int | None = None
    # Off: the file decodes to the anchor's own picture (Eq. 1). By default, where that is better.
    restore: bool | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.scale is not None:
            check_number("scale", self.scale, 1)
        if not isinstance(self.restore, bool | None):
            raise ZooError(f"restore is {self.restore!r}. Use True or False.")


class Rate(NamedTuple):
    anchor: Anchor
    quality: int
    scale: float


class ASSREIC(Codec):
    method = "assr-eic"
    Config, Options = ASSREICConfig, ASSREICOptions
    serves_any_rate, rate_options = True, ("scale", "quality")
    uses_latent = False
    config: ASSREICConfig

    def __init__(self, config: ASSREICConfig, backbone: Backbone) -> None:
        super().__init__(config, backbone)
        self._degrade = RandomDegradation(config.pairs, config.resample)
        self.encoder = AlignedEncoder(backbone) if config.tune_encoder else None
        if self.encoder:
            self.encoder.to_rgb.requires_grad_(bool(config.loss.alignment))
        self.fidelity = FidelityNetwork(backbone.unet, backbone.latent_channels, config.fidelity)
        self.fidelity.requires_grad_(config.loss.uses_network)

    def degradation(self) -> Degradation:
        return self._degrade

    def losses(self, batch: Batch) -> dict[str, Tensor]:
        """Eq. 12."""
        guide, levels = self._guide(batch["degraded"], batch["encoding"])
        terms = self.decoder_losses(guide, self.backbone.latent_of(batch, self.training), batch)
        if not (self.encoder and self.config.loss.alignment):
            return terms
        error = self.encoder.alignment_loss(levels, batch["image"])
        return total(terms, {"loss": self.config.loss.alignment * error, "alignment": error})

    def _rate(self, options: ASSREICOptions) -> Rate:
        config, quality = self.config, options.quality
        anchor = anchor_named(config.anchor if options.anchor is None else options.anchor)
        if quality is None:
            is_own = anchor.name == config.anchor and config.quality is not None
            quality = (config.quality or 0) if is_own else anchor.default_quality
        anchor.check_quality(quality)
        return Rate(anchor, int(quality), options.scale or config.scale)

    def ladder(self, options: ASSREICOptions, shift: int = 0) -> Sequence[Rate]:
        """The scale moves first, over the trained range, and then the quality. Given ones stay."""
        rate, trained = self._rate(options), self.config.pairs.scales
        scales = (
            np.geomspace(max(trained), 1, _BUDGET_SCALES) if options.scale is None else [rate.scale]
        )
        qualities = rate.anchor.qualities if options.quality is None else [rate.quality]
        middle = min(max(qualities.index(rate.quality) + shift, 0), len(qualities) - 1)
        return [
            *(Rate(rate.anchor, quality, scales[0]) for quality in qualities[:middle]),
            *(Rate(rate.anchor, qualities[middle], scale) for scale in scales),
            *(Rate(rate.anchor, quality, scales[-1]) for quality in qualities[middle + 1 :]),
        ]

    def search(self, fit: Fit, picture: Image.Image, options: ASSREICOptions) -> bytes:
        """Some pictures would rather lose size and others precision, so three qualities compete."""

        def error(data: bytes) -> float:
            return squared_error(self._anchors_picture(data), picture)

        spread = round(_BUDGET_SPREAD * len(self._rate(options).anchor.qualities))
        if not spread or options.quality is not None or options.scale is not None:
            return fit(self.ladder(options))
        return min((fit(self.ladder(options, shift)) for shift in (0, -spread, spread)), key=error)

    def trained_for(self, options: ASSREICOptions | None = None) -> TrainedFor:
        ranges, anchor = dict(self.config.pairs.ranges), options and options.anchor
        found = {"scale": span(*self.config.pairs.scales), "anchor": list(ranges)}
        if qualities := ranges.get(anchor or self.config.anchor):
            found["quality"] = span(*qualities)
        return super().trained_for() | found

    def reconsider(self, data: bytes, picture: Image.Image, options: ASSREICOptions) -> Any:
        """A good anchor picture loses more in the autoencoder than restoration gives back."""
        if options.restore is not None:
            return None
        qualities = {k: v for k, v in self.trained_for(options).items() if k == "quality"}
        is_trusted = qualities and not outside(qualities, vars(options))
        if is_trusted and self.config.sampling.steps != 1:  # a long run is not worth a trial
            return None
        is_sharp = self.receive(unpack(data)).maps["encoding"][0, 2].item() < _ONE_OCTAVE
        if not is_worse(self.decompress(data), self._anchors_picture(data), picture, is_sharp):
            return None
        return ASSREICOptions(
            scale=options.scale, anchor=options.anchor, quality=options.quality, restore=False
        )

    def _anchors_picture(self, data: bytes) -> Image.Image:
        frame, _, maps = self.receive(unpack(data))
        return frame.restore(to_picture(maps["degraded"]))

    def analyse(
        self, image: Tensor, frame: Frame, options: ASSREICOptions
    ) -> tuple[Image.Image, ASSREICOptions]:
        return frame.crop(to_picture(image)), options

    def write(
        self, analysis: tuple[Image.Image, ASSREICOptions], writer: Writer, rate: Rate | None
    ) -> None:
        picture, options = analysis
        writer.rare_flag(options.restore is False)
        Rescaled.encode(picture, *(rate or self._rate(options)), self.config.resample).write(writer)

    def read(self, reader: Reader, frame: Frame) -> Maps:
        bare, coded = reader.rare_flag(), Rescaled.read(reader, frame.content)
        degraded = to_tensor(
            frame.pad(coded.decode(self.config.resample), self.config.pad_with_black)
        )
        return {
            "degraded": degraded,
            "encoding": coded.encoding[None],
            "bare": torch.tensor([bare]),
        }

    def paint(
        self,
        maps: Maps,
        prompts: Sequence[Tokens],
        like: Tensor,
        sampling: SamplingConfig,
        noise: NoiseSource,
    ) -> Tensor:
        if maps["bare"].all():
            return maps["degraded"]
        restored = super().paint(maps, prompts, like, sampling, noise)
        return torch.where(maps["bare"].view(-1, 1, 1, 1), maps["degraded"], restored)

    def guide(self, maps: Maps) -> Guide:
        return self._guide(maps["degraded"].to(self.backbone.vae.dtype), maps["encoding"])[0]

    def _guide(self, degraded: Tensor, encoding: Tensor) -> tuple[Guide, list[Tensor]]:
        z_g, levels = (
            self.encoder(degraded) if self.encoder else (self.backbone.encode(degraded), [])
        )
        extension = Informed(self.fidelity, degraded, encoding)
        network = partial(self.fidelity.control, self.backbone.unet, hint=z_g, extension=extension)
        return Guide(network, z_g, takes_branches=True), levels
