"""Pre-trains the nano backbone's UNet and text encoder, on a finished autoencoder."""

from dataclasses import dataclass, field
from typing import Any

import torch
from diffusers import DDIMScheduler, UNet2DConditionModel
from omegaconf import MISSING
from torch import Tensor
from torch.nn import functional as F
from transformers import CLIPTextConfig, CLIPTextModel

from zoo.components.backbone.backbone import Backbone, dropout_mask, load_autoencoder
from zoo.components.diffusion.decoder import DiffusionDecoder, Guide, LossConfig
from zoo.components.diffusion.standard import StandardSampling
from zoo.data.metadata import METADATA
from zoo.data.sets import open_photos
from zoo.errors import ZooError
from zoo.io.files import atomic, user_path
from zoo.io.model_loading import clip_tokenizer
from zoo.learning.batches import Batch
from zoo.learning.trainable import Trainable
from zoo.training.backbone.tokenizer import CONTEXT_LENGTH, train_tokenizer


@dataclass
class DenoiserConfig:
    autoencoder: str = MISSING  # a folder written by `zoo export`
    tokenizer: str = MISSING  # a folder; learnt from `captions` if it does not exist
    captions: str = MISSING  # anything that `data.root` takes
    vocabulary_size: int = 2048
    caption_dropout: float = 0.1
    unet: dict[str, Any] = field(default_factory=dict)  # arguments of UNet2DConditionModel
    text_encoder: dict[str, Any] = field(default_factory=dict)  # of CLIPTextConfig
    scheduler: dict[str, Any] = field(default_factory=dict)  # of DDIMScheduler
    # A codec's losses in place of the plain one, on latents that are noised up to `last_timestep`.
    loss: LossConfig | None = None
    last_timestep: int = 400


def _tokenizer(config: DenoiserConfig) -> Any:
    folder = user_path(config.tokenizer)
    if not folder.exists():
        source = user_path(config.captions)
        if source.name == METADATA and not source.exists():  # the recipe's guess at the layout
            source = source.parent
        captions = [text for photo in open_photos(source) for text in photo.captions]
        if not any(captions):
            raise ZooError(f"{config.captions} has no captions to learn a tokenizer from.")
        with atomic(folder) as partial:
            train_tokenizer(captions, config.vocabulary_size).save_pretrained(partial)
    return clip_tokenizer(folder)


class DenoiserTraining(Trainable):
    """The text encoder learns from the plain denoising loss, together with the UNet.

    So small a UNet answers that loss with a blur. With `loss`, pixel losses judge its estimate too,
    and the text encoder is frozen. It still sees only noised photos, never a codec's sketch.
    """

    Config = DenoiserConfig

    def __init__(self, config: DenoiserConfig) -> None:
        super().__init__()
        self.config = config
        vae = load_autoencoder(user_path(config.autoencoder)).requires_grad_(False)
        tokenizer, channels = _tokenizer(config), vae.config.latent_channels
        text = CLIPTextConfig(
            vocab_size=len(tokenizer),
            max_position_embeddings=CONTEXT_LENGTH,
            bos_token_id=tokenizer.bos_token_id,
            eos_token_id=tokenizer.eos_token_id,
            pad_token_id=tokenizer.pad_token_id,
            **config.text_encoder,
        )
        unet = UNet2DConditionModel(
            in_channels=channels,
            out_channels=channels,
            cross_attention_dim=text.hidden_size,
            **config.unet,
        )
        scheduler = DDIMScheduler(**config.scheduler)
        self.backbone = Backbone(vae, unet, CLIPTextModel(text), tokenizer, scheduler)
        self.decoder: DiffusionDecoder | None = None
        if config.loss:
            self.backbone.text_encoder.requires_grad_(False)
            sampling = StandardSampling(start=config.last_timestep)
            self.decoder = DiffusionDecoder(self.backbone, sampling, config.loss, False)

    def losses(self, batch: Batch) -> dict[str, Tensor]:
        z_0 = self.backbone.latent_of(batch)
        if self.decoder:
            guide = Guide(self.backbone.predict, z_0)
            return self.decoder.losses(guide, z_0, batch, use_text=True)
        dropped = dropout_mask(len(z_0), self.config.caption_dropout)
        captions = [
            "" if drop else text for text, drop in zip(batch["caption"], dropped, strict=True)
        ]
        return {"loss": denoising_loss(self.backbone, z_0, captions)}


def denoising_loss(backbone: Backbone, z_0: Tensor, captions: list[str]) -> Tensor:
    # Timesteps evenly spread over the batch: each is still uniform, and the loss varies less.
    places, schedule = (torch.rand(()) + torch.arange(len(z_0))) / len(z_0), backbone.schedule
    t = (places * len(schedule)).long().clamp_max(len(schedule) - 1).to(z_0.device)
    z_t, target = StandardSampling().process(schedule).diffuse(z_0, z_0, t, torch.randn_like(z_0))
    text = backbone.embed([backbone.tokenize(caption) for caption in captions])
    return F.mse_loss(backbone.predict(z_t, t, text).float(), target)
