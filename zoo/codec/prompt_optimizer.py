"""ResULIC's perceptual fidelity optimiser (Algorithm 1): tunes a caption's tokens to one photo."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional as F

from zoo.components.backbone import Tokens
from zoo.components.diffusion.decoder import DiffusionDecoder, Guide
from zoo.components.diffusion.schedule import timesteps_like
from zoo.components.vision import clip_image_embedding
from zoo.errors import ZooError, check_choice, check_number
from zoo.io.model_loading import frozen_model


@dataclass
class PromptOptimizerConfig:
    method: str = "pfo"  # or the paper's baseline, "pez": CLIP's score alone, from random tokens
    lr: float = 0.3  # the paper's; the authors' script has 0.1
    weight_decay: float = 0.1
    clip_weight: float = 0.1  # λ_c
    projection: str = "cosine"  # the authors' code; "euclidean" is the paper's
    select_every: int = 50
    random_tokens: int = 16  # how many to start from when there is no caption


@contextmanager
def _gradient_to(vectors: Tensor, embedding: Any, ids: Tensor) -> Iterator[None]:
    """Let the gradient of the tokens after the start mark flow to `vectors` (line 7)."""

    def hook(_: Any, arguments: tuple[Tensor], embedded: Tensor) -> Tensor:
        if arguments[0].data_ptr() != ids.data_ptr():  # another thread's call
            return embedded
        nothing = F.pad(vectors - vectors.detach(), (0, 0, 1, ids.shape[1] - len(vectors) - 1))
        return embedded + nothing.to(embedded.dtype)

    handle = embedding.register_forward_hook(hook)
    try:
        yield
    finally:
        handle.remove()


class PromptOptimizer:
    def __init__(
        self,
        config: PromptOptimizerConfig,
        decoder: DiffusionDecoder,
        guide: Guide,
        image: Tensor,
        clip: str | None,
    ) -> None:
        check_choice("prompt_optimizer.projection", config.projection, ("cosine", "euclidean"))
        check_choice("prompt_optimizer.method", config.method, ("pfo", "pez"))
        if config.method == "pez" and not clip:
            raise ZooError("PEZ follows CLIP's score alone. Give clip.")
        check_number("prompt_optimizer.select_every", config.select_every, 1)
        self.config, self.decoder, self.guide = config, decoder, guide
        self.backbone = backbone = decoder.backbone
        self.z_0 = backbone.encode(image).float()
        self.vocabulary = backbone.text_encoder.get_input_embeddings().weight.float()
        self.clip: Any = frozen_model("CLIPModel", clip, image.device) if clip else None
        if clip and self.clip is not None:
            if (
                self.clip.text_model.embeddings.token_embedding.weight.shape
                != self.vocabulary.shape
            ):
                raise ZooError(
                    f"The CLIP model {clip!r} does not share the backbone's token embeddings. "
                    "Stable Diffusion 2.1 needs OpenCLIP ViT-H/14; nano has none, so omit clip."
                )
            self.image_embedding = clip_image_embedding(clip, image)

    def _project(self, vectors: Tensor) -> Tokens:
        if self.config.projection == "cosine":
            closeness = vectors @ self.vocabulary.T / self.vocabulary.norm(dim=1)
        else:
            closeness = -torch.cdist(vectors, self.vocabulary)
        closeness[:, self.backbone.tokenizer.all_special_ids] = -torch.inf
        return tuple(closeness.argmax(1).tolist())

    def loss(self, tokens: Tokens, vectors: Tensor, generator: torch.Generator) -> Tensor:
        """Eq. 6, at one of the sampler's timesteps."""
        if self.config.method == "pez":
            return self._clip_distance(tokens, vectors)
        loss = self._denoising_error(tokens, vectors, generator)
        if self.clip is None:
            return loss
        return loss + self.config.clip_weight * self._clip_distance(tokens, vectors)

    def _denoising_error(
        self, tokens: Tokens, vectors: Tensor, generator: torch.Generator
    ) -> Tensor:
        backbone, process, z_0 = self.backbone, self.decoder.process_for(self.guide), self.z_0
        grid = [t for t in process.timesteps(self.decoder.sampling.steps) if t]
        drawn = grid[torch.randint(len(grid), (), generator=generator)]
        n = process.placed(timesteps_like(z_0, drawn))
        eps = torch.randn(z_0.shape, generator=generator).to(z_0)
        z_n, target = process.diffuse(z_0, self.decoder.origin(self.guide, z_0), n, eps)
        ids = backbone.token_ids([tokens + backbone.tokenize(self.decoder.sampling.prompt_suffix)])
        with _gradient_to(vectors, backbone.text_encoder.get_input_embeddings(), ids):
            context = backbone.text_encoder(ids).last_hidden_state
        return F.mse_loss(self.guide.denoiser(context)(z_n, n), target)

    def _clip_distance(self, tokens: Tokens, vectors: Tensor) -> Tensor:
        ids = self.backbone.token_ids([tokens])
        with _gradient_to(vectors, self.clip.text_model.embeddings.token_embedding, ids):
            text = self.clip.text_projection(self.clip.text_model(ids).pooler_output)
        return 1 - F.cosine_similarity(text.float(), self.image_embedding).mean()

    def iterates(self, start: Tokens, steps: int) -> Iterator[Tokens]:
        """The prompt after each step."""
        generator = torch.Generator().manual_seed(0)
        words = tuple(
            t for t in start if any(map(str.isalnum, self.backbone.tokenizer.decode([t])))
        )
        drawn = torch.randint(
            len(self.vocabulary), (self.config.random_tokens,), generator=generator
        )
        vectors = self.vocabulary[list(words) or drawn].clone().requires_grad_()
        optimizer = torch.optim.AdamW(
            [vectors], self.config.lr, weight_decay=self.config.weight_decay
        )
        tokens = self._project(vectors.detach())
        for _ in range(steps):
            with torch.enable_grad():
                (vectors.grad,) = torch.autograd.grad(
                    self.loss(tokens, vectors, generator), vectors
                )
            optimizer.step()
            tokens = self._project(vectors.detach())
            yield tokens

    def run(self, start: Tokens, steps: int, distance: Callable[[Tokens], float]) -> Tokens:
        """Of the start and every few iterates, the one at the least `distance`."""
        if self.config.method == "pez":
            return min(
                self.iterates((), steps),
                key=lambda tokens: self._clip_distance(
                    tokens, self.vocabulary[list(tokens)]
                ).item(),
            )
        best = distance(start), start
        for step, tokens in enumerate(self.iterates(start, steps), start=1):
            if step % self.config.select_every == 0 or step == steps:
                best = min(best, (distance(tokens), tokens), key=lambda pair: pair[0])
        return best[1]
