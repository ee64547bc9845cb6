"""One interface to nano and to Stable Diffusion 2.1, both stored in diffusers' layout."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import torch
from diffusers import AutoencoderKL, AutoencoderTiny, DDIMScheduler, UNet2DConditionModel
from torch import Tensor, nn

from zoo.components.backbone.nano_autoencoder import NanoAutoencoder
from zoo.components.diffusion.schedule import Schedule
from zoo.errors import ZooError
from zoo.io import backbones
from zoo.io.model_loading import clip_text_encoder, clip_tokenizer, quietly, whole_model
from zoo.learning.batches import Batch
from zoo.learning.torch_state import float32_by_default

Tokens = tuple[int, ...]

_PARTS = ("vae", "unet", "text_encoder", "tokenizer", "scheduler")
_AUTOENCODERS: dict[str, Any] = {"AutoencoderKL": AutoencoderKL, "NanoAutoencoder": NanoAutoencoder}


def load_autoencoder(folder: Path) -> Any:
    try:
        kind = _AUTOENCODERS[json.loads((folder / "config.json").read_bytes())["_class_name"]]
    except (OSError, ValueError, KeyError) as error:
        raise ZooError(f"{folder} holds no {' or '.join(_AUTOENCODERS)}: {error}") from error
    return whole_model(kind, folder)


class Backbone(nn.Module):
    """A latent diffusion model (Rombach et al., 2022): z = E(x), ε_θ(z_t, t, τ(text)), x̂ = D(z).

    Images are B × 3 × H × W in [-1, 1]. Latents are B × latent_channels × H/stride × W/stride,
    scaled for diffusion. `embed` gives B × 77 × D, and `unet` is diffusers' own.

    >>> backbone = Backbone.load("nano")  # or "sd21-base", a folder, or an hf:// address
    >>> z = backbone.encode(torch.zeros(1, 3, 64, 96))
    >>> z.shape, backbone.decode(z).shape
    (torch.Size([1, 8, 8, 12]), torch.Size([1, 3, 64, 96]))
    >>> backbone.embed([backbone.tokenize("a red barn")]).shape
    torch.Size([1, 77, 64])
    """

    def __init__(
        self, vae: Any, unet: Any, text_encoder: Any, tokenizer: Any, scheduler: Any
    ) -> None:
        super().__init__()
        self.vae: Any = vae
        self.unet: Any = unet
        self.text_encoder: Any = text_encoder
        self.tokenizer, self.scheduler = tokenizer, scheduler
        prediction = scheduler.config.prediction_type
        if prediction not in ("epsilon", "v_prediction"):
            raise ZooError(f"A backbone must predict epsilon or v_prediction, not {prediction}.")
        self.schedule = Schedule(scheduler.alphas_cumprod, prediction == "v_prediction")
        self.latent_channels: int = vae.config.latent_channels
        self.is_nano = isinstance(vae, NanoAutoencoder)
        self.stride: int = vae.stride if self.is_nano else 2 ** (len(vae.encoder.down_blocks) - 1)
        self.unet_stride: int = 2 ** (len(unet.down_blocks) - 1)
        self.context_length: int = text_encoder.config.max_position_embeddings
        self.folder: Path | None = None
        self.fast_decoder: Any = None
        self.tuned: set[str] = set()

    @classmethod
    def load(cls, name: str | os.PathLike[str]) -> "Backbone":
        """Frozen and in float32, by name, folder or `hf://` address."""
        from zoo.components.backbone.absent import NoBackbone

        with float32_by_default(), torch.inference_mode(False):
            if name == backbones.NONE:
                return NoBackbone()
            return cls.from_folder(backbones.fetch(os.fspath(name)))

    @classmethod
    def from_folder(cls, folder: Path) -> Self:
        if missing := [part for part in _PARTS if not (folder / part).is_dir()]:
            raise ZooError(
                f"{folder} is not a backbone in diffusers' layout: it lacks {', '.join(missing)}."
            )
        try:
            scheduler = DDIMScheduler.from_pretrained(folder / "scheduler", local_files_only=True)
        except (OSError, ValueError, NotImplementedError) as error:
            raise ZooError(f"The backbone in {folder} could not be loaded: {error}") from error
        tokenizer = clip_tokenizer(folder / "tokenizer")
        text_encoder = clip_text_encoder(folder / "text_encoder")
        if len(tokenizer) > text_encoder.config.vocab_size:
            raise ZooError(f"{folder} has a tokenizer with more words than its text encoder.")
        vae = load_autoencoder(folder / "vae")
        unet = whole_model(UNet2DConditionModel, folder / "unet")
        backbone = cls(vae, unet, text_encoder, tokenizer, scheduler)
        backbone.folder = folder.resolve()
        return backbone.float().requires_grad_(False).eval()

    def save(self, folder: Path) -> None:
        with quietly():
            for part in _PARTS:
                # Under the names that it has now; older transformers cannot undo a renaming.
                own = {"save_original_format": False} if part == "text_encoder" else {}
                getattr(self, part).save_pretrained(folder / part, **own)

    def encode(self, image: Tensor, sample: bool = False) -> Tensor:
        """The posterior's mode, or a draw from it. Nano's encoder is deterministic."""
        latent = self.vae.encode(image)
        if not self.is_nano:
            latent = latent.latent_dist.sample() if sample else latent.latent_dist.mode()
        return latent.to(image.dtype) * self.vae.config.scaling_factor

    def latent_of(self, batch: Batch, sample: bool = False) -> Tensor:
        return batch["latent"] if "latent" in batch else self.encode(batch["image"], sample)

    def use_fast_decoder(self, folder: Path) -> None:
        """A tiny autoencoder for the same latents, such as TAESD. Encoding does not change."""
        tiny = whole_model(AutoencoderTiny, folder)
        scale = 2 ** (len(tiny.config.decoder_block_out_channels) - 1)
        if (tiny.config.latent_channels, scale) != (self.latent_channels, self.stride):
            raise ZooError(
                f"{folder} decodes other latents than this backbone's. Omit fast_decoder."
            )
        self.fast_decoder = tiny.decoder.float().requires_grad_(False).eval()

    def decode(self, latent: Tensor) -> Tensor:
        if self.fast_decoder is not None:
            return self.fast_decoder(latent.to(self.vae.dtype))
        image = self.vae.decode(latent.to(self.vae.dtype) / self.vae.config.scaling_factor)
        return image if self.is_nano else image.sample

    def preview_mse(self, error: Tensor) -> Tensor:
        """A cheap, linear estimate of the pixel MSE that an error in the latent causes."""
        if not hasattr(self.vae, "preview_decoder"):
            raise ZooError("This backbone has no linear preview. Set loss.preview to 0.")
        return self.vae.preview_mse(error.float() / self.vae.config.scaling_factor)

    @property
    def separates_colours(self) -> bool:
        """Its latent holds brightness, two opponent colours, and then detail."""
        return bool(self.vae.config.get("separate_colours"))

    def with_hues(self, latent: Tensor, source: Tensor) -> Tensor:
        """`latent` with the opponent colours of `source`, if the backbone `separates_colours`."""
        return torch.cat([latent[:, :1], source[:, 1:3], latent[:, 3:]], 1)

    def tokenize(self, caption: str) -> Tokens:
        """Without the start and end marks, and cut to what the text encoder takes."""
        ids = self.tokenizer(caption, add_special_tokens=False, verbose=False).input_ids
        return tuple(ids[: self.context_length - 2])

    def token_ids(self, prompts: Sequence[Tokens]) -> Tensor:
        """The text encoder's input: each prompt between its marks, then padding."""
        tokenizer, length = self.tokenizer, self.context_length
        marked = [
            [tokenizer.bos_token_id, *prompt[: length - 2], tokenizer.eos_token_id]
            for prompt in prompts
        ]
        rows = [row + [tokenizer.pad_token_id] * (length - len(row)) for row in marked]
        return torch.tensor(rows, device=self.text_encoder.device)

    def embed(self, prompts: Sequence[Tokens]) -> Tensor:
        return self.text_encoder(self.token_ids(prompts)).last_hidden_state

    def predict(self, z_t: Tensor, t: Tensor, text: Tensor) -> Tensor:
        """The UNet's own output, with nothing to steer it."""
        return self.unet(z_t, t, text).sample

    def tune(self, prefix: str, part: nn.Module) -> None:
        """Train a part of the backbone, and so keep it in the codec's checkpoints."""
        self.tuned |= {name for name, _ in part.requires_grad_().named_parameters(prefix)}


def dropout_mask(count: int, probability: float) -> Tensor:
    """Which captions to leave out, so that a model also learns to work without one."""
    return torch.rand(count) < probability
