"""ResULIC: Ke et al., "Ultra Lowrate Image Compression with Semantic Residual Coding and
Compression-aware Diffusion", ICML 2025.

    image ─ VAE ─ z_0 ─ feature compressor ─ z_c ─┬─ + noise ─ frozen UNet ─ VAE ─ image
                                                  └─ control adapter ─┘
"""

from dataclasses import dataclass, field

import torch
from torch import Tensor
from torch.nn import functional as F

from zoo.bitstream.range_coding import Reader, Writer
from zoo.components.backbone.backbone import Backbone, drop_captions
from zoo.components.control import ControlAdapter, ControlConfig
from zoo.components.diffusion.compression_aware import CompressionAwareDiffusion
from zoo.components.diffusion.schedule import Denoiser, NoiseSource, guided
from zoo.components.feature_compressor import FeatureCompressor, FeatureCompressorConfig
from zoo.components.perceptual import PixelLossConfig, pixel_losses
from zoo.components.rate_steering import RateSteering
from zoo.components.trainable import Batch
from zoo.methods.codec import Codec, CodecConfig


@dataclass
class SamplingConfig:
    endpoint: int = 300  # N_r
    eta: int = 0
    steps: int = 3
    guidance: float = 1.0
    prompt_suffix: str = ""
    negative_prompt: str = ""
    keep_last_noise: bool = True  # the authors stop at timestep 0, which is not quite clean


@dataclass
class LossConfig:
    rate: float = 3.5  # λ_R
    target_bpp: float | None = None  # if set, λ_R is steered towards this rate
    latent: float = 1.0
    preview: float = 0.0  # the latent's error as the backbone's linear decoder sees it
    denoising: float = 1.0
    caption_dropout: float = 0.3
    pixel: PixelLossConfig = field(default_factory=PixelLossConfig)
    # Pixel losses judge Eq. 36's estimate, or else a sampler run of one of these lengths.
    sampled_steps: list[int] = field(default_factory=list)


@dataclass
class ResULICConfig(CodecConfig):
    compressor: FeatureCompressorConfig = field(default_factory=FeatureCompressorConfig)
    control: ControlConfig = field(default_factory=ControlConfig)
    sampling: SamplingConfig = field(default_factory=SamplingConfig)
    loss: LossConfig = field(default_factory=LossConfig)


class ResULIC(Codec):
    method = "resulic"
    Config = ResULICConfig
    config: ResULICConfig
    latent_stride = FeatureCompressor.stride

    def __init__(self, config: ResULICConfig, backbone: Backbone) -> None:
        super().__init__(config, backbone)
        self.compressor = FeatureCompressor(backbone.latent_channels, config.compressor)
        self.control = ControlAdapter(backbone.unet, backbone.latent_channels, config.control)
        self.control.requires_grad_(bool(config.loss.denoising) or config.loss.pixel.active)
        self.steering = RateSteering()
        sampling = config.sampling
        self.diffusion = CompressionAwareDiffusion(
            backbone.schedule, sampling.endpoint, sampling.eta
        )

    def losses(self, batch: Batch) -> dict[str, Tensor]:
        """Eq. 17 and 18."""
        weights, image = self.config.loss, batch["image"]
        z_0 = self.backbone.latent_of(batch, sample=self.training)
        z_c, bits, rounded_bits = self.compressor(z_0)
        pixels = image[:, 0].numel()
        terms = {"bpp": rounded_bits / pixels, "latent": F.mse_loss(z_c, z_0)}
        terms["lambda"] = weights.rate * self.steering(terms["bpp"], weights.target_bpp)
        loss = terms["lambda"] * bits / pixels + self.compressor.prior.quantile_loss()
        loss = loss + weights.latent * terms["latent"]
        if weights.preview:
            terms["preview"] = self.backbone.preview_mse(z_c - z_0)
            loss = loss + weights.preview * terms["preview"]
        if not (weights.denoising or weights.pixel.active):
            return {"loss": loss, **terms}

        denoiser = self._denoiser(z_c, drop_captions(batch["caption"], weights.caption_dropout))
        if weights.denoising or not weights.sampled_steps:
            n = torch.randint(self.diffusion.endpoint + 1, (len(z_0),), device=z_0.device)
            z_n, target = self.diffusion.diffuse(z_0, z_c, n, torch.randn_like(z_0))
            prediction = denoiser(z_n, n)
            terms["denoising"] = F.mse_loss(prediction, target)
            loss = loss + weights.denoising * terms["denoising"]
        if weights.pixel.active:
            if weights.sampled_steps:
                steps = weights.sampled_steps[torch.randint(len(weights.sampled_steps), ())]
                estimate = self._sample(denoiser, z_c, steps, torch.randn_like)
            else:
                estimate = self.diffusion.clean_latent(z_n, z_c, n, prediction)
            terms |= pixel_losses(self.backbone.decode(estimate), image, weights.pixel)
            loss = loss + terms["pixel"]
        return {"loss": loss, **terms}

    def write(self, image: Tensor, writer: Writer) -> None:
        self.compressor.write(self.backbone.encode(image), writer)

    def read(self, reader: Reader, height: int, width: int) -> Tensor:
        return self.compressor.read(reader, height, width)

    def generate(self, received: Tensor, steps: int | None, noise: NoiseSource) -> Tensor:
        sampling, z_c = self.config.sampling, self.compressor.synthesize(received).float()
        denoiser = self._denoiser(z_c, [sampling.prompt_suffix])
        if sampling.guidance != 1:
            negative = self._denoiser(z_c, [sampling.negative_prompt])
            denoiser = guided(denoiser, negative, sampling.guidance)
        return self._sample(denoiser, z_c, sampling.steps if steps is None else steps, noise)

    def _denoiser(self, z_c: Tensor, captions: list[str]) -> Denoiser:
        unet, text = self.backbone.unet, self.backbone.embed_text(captions)
        hint = z_c.to(unet.dtype)
        return lambda z_n, n: self.control(unet, z_n.to(hint), n, text, hint).float()

    def _sample(self, denoiser: Denoiser, z_c: Tensor, steps: int, noise: NoiseSource) -> Tensor:
        if steps == 0:
            return z_c
        state, estimate = self.diffusion.sample(denoiser, z_c, steps, noise)
        return state if self.config.sampling.keep_last_noise else estimate
