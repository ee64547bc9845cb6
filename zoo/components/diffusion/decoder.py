"""The half that all methods share: from what a file holds to a latent, and its losses."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from zoo.components.backbone.backbone import Backbone, Tokens, dropout_mask
from zoo.components.constants import constant
from zoo.components.diffusion.process import Process, SamplingConfig
from zoo.components.diffusion.schedule import Denoiser, NoiseSource, guided
from zoo.errors import ZooError
from zoo.learning.adversary import CROP, Adversary
from zoo.learning.batches import Batch
from zoo.learning.hatching import hatching, weave
from zoo.learning.perceptual import PixelLossConfig, pixel_losses
from zoo.learning.specks import specks
from zoo.learning.trainable import total

_REMEMBERED_PROMPTS = 8
# Losses on what the denoiser adds. Each takes the picture, the decoded sketch and the original.
_MARKS: dict[str, Callable[[Tensor, Tensor, Tensor], Tensor]] = {
    "specks": lambda picture, sketch, _: specks(picture, sketch),
    "hatching": hatching,
    "weave": weave,
}


class Guide(NamedTuple):
    """What a method makes of its symbols, to steer the decoder.

    `network` predicts ε or v from (z_t, t, text context). The `sketch` is the method's own estimate
    of the latent, like z_t, which some samplers start from.
    """

    network: Callable[[Tensor, Tensor, Tensor], Tensor]  # (z_t, t, text context) -> prediction
    sketch: Tensor | None = None
    context: Tensor | None = None  # stands in for the caption's
    unguided: Callable[[Tensor, Tensor, Tensor], Tensor] | None = None  # guidance's other branch
    takes_branches: bool = False  # `network` also takes both branches as one batch, twice as long
    quality: Tensor | None = None  # of each picture, from 0 to 1, in a model for many rates
    plain: Tensor | None = None  # the sketch's picture, if training has decoded it already

    def denoiser(self, context: Tensor) -> Denoiser:
        expanded = cache(lambda count: constant(context.expand(count, -1, -1)))

        def denoise(z_t: Tensor, t: Tensor) -> Tensor:
            # Alike at every step, or a compiled network would be compiled again for the second.
            z_t = z_t.to(context.dtype, copy=True, memory_format=torch.channels_last)
            return self.network(z_t, t, expanded(len(z_t))).float()

        return denoise

    def guided(self, positive: Tensor, negative: Tensor, scale: float, count: int) -> Denoiser:
        """Classifier-free guidance between two contexts, for `count` pictures."""
        if self.unguided or not self.takes_branches:
            other = Guide(self.unguided or self.network).denoiser(negative)
            return guided(self.denoiser(positive), other, scale)
        both = self.denoiser(torch.cat([c.expand(count, -1, -1) for c in (negative, positive)]))

        def denoise(z_t: Tensor, t: Tensor) -> Tensor:
            without, with_text = both(z_t.repeat(2, 1, 1, 1), t.repeat(2)).chunk(2)
            return torch.lerp(without, with_text, scale)

        return denoise


@dataclass
class LossConfig:
    """A config's `loss`: the weights of `decoder_losses`. docs/methods.md lists the fields."""

    denoising: float = 1.0
    timestep_grid: int = 0  # train on the timesteps of a sampler run of this length, not on all
    caption_dropout: float = 0.1
    latent: float = 0.0  # the sketch's error
    preview: float = 0.0  # the same, as the backbone's linear decoder sees it
    pixel: PixelLossConfig = field(default_factory=PixelLossConfig)
    specks: float = 0.0  # lone marks in what the denoiser adds to the sketch
    hatching: float = 0.0  # parallel lines in it
    weave: float = 0.0  # the same slant all over it
    adversarial: float = 0.0
    adversary_crop: int = CROP  # it sees one square of this side in each picture
    # Pixel losses judge the one-step estimate, or else a sampler run of one of these lengths.
    sampled_steps: list[int] = field(default_factory=list)

    @property
    def marks(self) -> list[str]:
        return [name for name in _MARKS if getattr(self, name)]

    @property
    def uses_network(self) -> bool:
        return bool(self.denoising) or (self.pixel.active and self.sampled_steps != [0])


class DiffusionDecoder(nn.Module):
    def __init__(
        self, backbone: Backbone, sampling: SamplingConfig, loss: LossConfig, learned_null: bool
    ) -> None:
        super().__init__()
        self._borrowed = (backbone,)  # the codec owns it, so it is not registered again
        if sampling.keep_hues and not backbone.separates_colours:
            raise ZooError(
                "This backbone mixes colour with detail. Set sampling.keep_hues to false."
            )
        self.sampling, self.weights = sampling, loss
        self.process = sampling.process(backbone.schedule)
        shape = (backbone.context_length, backbone.unet.config.cross_attention_dim)
        # Added to the empty caption's context, which makes that a learned constant.
        self.null_text = (
            nn.Parameter(torch.zeros(shape), loss.uses_network) if learned_null else None
        )
        self.adversary = Adversary() if loss.adversarial else None
        self._contexts: dict[tuple[object, ...], Tensor] = {}

    @property
    def backbone(self) -> Backbone:
        return self._borrowed[0]

    def _embed(self, prompts: Sequence[Tokens]) -> Tensor:
        """The text encoder is frozen, and most files share their prompts."""
        encoder = self.backbone.text_encoder
        if len(prompts) > 1:
            return self.backbone.embed(prompts)
        key = (prompts[0], encoder.device, encoder.dtype)
        context = self._contexts.get(key)
        if context is None:
            with torch.inference_mode(False), torch.autocast(encoder.device.type, enabled=False):
                context = self.backbone.embed(prompts)
            self._contexts = dict([*self._contexts.items(), (key, context)][-_REMEMBERED_PROMPTS:])
        return context

    def forget_prompts(self) -> None:
        self._contexts = {}

    def context(self, prompts: Sequence[Tokens]) -> Tensor:
        context = self._embed(prompts)
        if self.null_text is None:
            return context
        is_empty = context.new_tensor([not prompt for prompt in prompts])
        return context + is_empty[:, None, None] * self.null_text

    def sample(
        self,
        guide: Guide,
        prompts: Sequence[Tokens],
        like: Tensor,
        sampling: SamplingConfig,
        noise: NoiseSource,
    ) -> Tensor:
        """Latents of the shape of `like`."""
        if sampling.steps == 0:
            return self._sketch(guide, "steps=0")
        suffix = self.backbone.tokenize(sampling.prompt_suffix)
        positives = [prompt + suffix for prompt in prompts]
        negative, context = self.backbone.tokenize(sampling.negative_prompt), guide.context
        differs = set(positives) != {negative} or context is not None or guide.unguided
        if context is None:
            each = {prompt: self.context([prompt]) for prompt in set(positives)}
            context = torch.cat([each[p] for p in (positives if len(each) > 1 else each)])
        denoiser = guide.denoiser(context)
        if sampling.guidance != 1 and differs:
            denoiser = guide.guided(context, self.context([negative]), sampling.guidance, len(like))
        z_c = self.origin(guide, like)
        latent = self._run(denoiser, z_c, sampling, sampling.steps, noise, guide.quality)
        return self._finished(latent, guide, sampling)

    def _finished(self, latent: Tensor, guide: Guide, sampling: SamplingConfig) -> Tensor:
        if not sampling.keep_hues:
            return latent
        return self.backbone.with_hues(latent, self._sketch(guide, "sampling.keep_hues"))

    def noise_draws(self, sampling: SamplingConfig) -> int:
        """How often `sample` asks for noise."""
        asked: list[Tensor] = []

        def noise(like: Tensor) -> Tensor:
            asked.append(like)
            return like

        if sampling.steps:
            self._run(lambda z_t, _: z_t, torch.zeros(1, 1, 1, 1), sampling, sampling.steps, noise)
        return len(asked)

    def process_for(self, guide: Guide) -> Process:
        if guide.quality is None:
            return self.process
        return self.sampling.process_at(self.backbone.schedule, guide.quality)

    def origin(self, guide: Guide, like: Tensor) -> Tensor:
        """The process's z_c; only its shape counts when sampling starts from pure noise."""
        return self._sketch(guide, "This sampler") if self.process.needs_sketch else like.float()

    def _sketch(self, guide: Guide, user: str) -> Tensor:
        if guide.sketch is None:
            raise ZooError(
                f"{user} needs a latent from before the denoiser, and this model makes none. "
                "Decode with one step or more, or train with a sketch decoder."
            )
        return guide.sketch.float()

    def _run(
        self,
        denoiser: Denoiser,
        z_c: Tensor,
        sampling: SamplingConfig,
        steps: int,
        noise: NoiseSource,
        quality: Tensor | None = None,
    ) -> Tensor:
        process = sampling.process_at(self.backbone.schedule, quality)
        state, estimate = process.sample(denoiser, z_c, steps, noise)
        return state if sampling.keep_last_noise else estimate

    def losses(self, guide: Guide, z_0: Tensor, batch: Batch, use_text: bool) -> dict[str, Tensor]:
        weights, z_0, process = self.weights, z_0.float(), self.process_for(guide)
        parts = [self._sketch_losses(guide, z_0)]
        if weights.uses_network:
            denoiser = guide.denoiser(self._training_context(guide, batch, use_text))
            z_c = self.origin(guide, z_0)
        if weights.denoising or (weights.pixel.active and not weights.sampled_steps):
            n = process.placed(self._training_timesteps(len(z_0)).to(z_0.device))
            z_n, target = process.diffuse(z_0, z_c, n, torch.randn_like(z_0))
            prediction = denoiser(z_n, n)
            error = F.mse_loss(prediction, target)
            parts.append({"loss": weights.denoising * error, "denoising": error})
        if weights.pixel.active:
            if not weights.sampled_steps:
                estimate = process.clean_latent(z_n, z_c, n, prediction)
            elif steps := weights.sampled_steps[torch.randint(len(weights.sampled_steps), ())]:
                estimate = self._run(
                    denoiser, z_c, self.sampling, steps, torch.randn_like, guide.quality
                )
            else:
                estimate = self._sketch(guide, "loss.sampled_steps=[0]")
            plain = self._plain(guide) if weights.marks else None
            decoded = self.backbone.decode(self._finished(estimate, guide, self.sampling))
            parts.append(self.pixel_losses(decoded, batch["image"], plain))
        return total(*parts)

    def _plain(self, guide: Guide) -> Tensor:
        if guide.plain is not None:
            return guide.plain.detach()
        return self.backbone.decode(self._sketch(guide, f"loss.{self.weights.marks[0]}").detach())

    def _sketch_losses(self, guide: Guide, z_0: Tensor) -> dict[str, Tensor]:
        weights, terms = self.weights, {"loss": z_0.new_zeros(())}
        if weights.latent:
            terms["latent"] = F.mse_loss(self._sketch(guide, "loss.latent"), z_0)
            terms["loss"] = weights.latent * terms["latent"]
        if weights.preview:
            terms["preview"] = self.backbone.preview_mse(self._sketch(guide, "loss.preview") - z_0)
            terms["loss"] = terms["loss"] + weights.preview * terms["preview"]
        return terms

    def pixel_losses(
        self, decoded: Tensor, image: Tensor, sketch: Tensor | None
    ) -> dict[str, Tensor]:
        """`sketch` is the picture from before the denoiser. The losses on marks need it."""
        terms = pixel_losses(decoded, image, self.weights.pixel)
        loss = terms["pixel"]
        if sketch is not None:
            for name in self.weights.marks:
                terms[name] = _MARKS[name](decoded, sketch, image)
                loss = loss + getattr(self.weights, name) * terms[name]
        if self.adversary:
            terms |= self.adversary(decoded, image, self.weights.adversary_crop)
            loss = loss + self.weights.adversarial * (terms["fooling"] + terms["judging"])
        return terms | {"loss": loss}

    def _training_context(self, guide: Guide, batch: Batch, use_text: bool) -> Tensor:
        count, null = len(batch["image"]), self.context([()])
        if guide.context is None and not use_text:
            return null.expand(count, -1, -1)
        context = guide.context
        if context is None:
            context = self.context([self.backbone.tokenize(text) for text in batch["caption"]])
        dropped = dropout_mask(count, self.weights.caption_dropout).to(null.device)
        return torch.where(dropped[:, None, None], null, context)

    def _training_timesteps(self, count: int) -> Tensor:
        if not self.weights.timestep_grid:
            return torch.randint(self.process.endpoint + 1, (count,))
        grid = torch.tensor(self.process.timesteps(self.weights.timestep_grid))
        return grid[torch.randint(len(grid), (count,))]
