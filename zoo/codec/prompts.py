"""Chooses a file's text: caption the photo, keep the residual, and tune it (ResULIC, section 4)."""

import math
import os
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from PIL import Image
from torch import Tensor

from zoo.codec.options import Options
from zoo.codec.prompt_optimizer import PromptOptimizer
from zoo.components.backbone import Tokens
from zoo.components.diffusion.decoder import DiffusionDecoder, Guide
from zoo.components.text.captioner import Captioner
from zoo.components.text.sources import open_captioner
from zoo.errors import warn
from zoo.framing.frame import Frame
from zoo.framing.pixels import to_picture
from zoo.learning.perceptual import lpips

_LEAST_GAIN = 0.005  # of LPIPS
_RATE_EXPONENT = 0.2  # LPIPS falls about as this power of the rate


class Trial(NamedTuple):
    """The photo coded once without text, at no more than a tile's size."""

    frame: Frame
    image: Tensor
    guide: Callable[[], Guide]
    render: Callable[[Tokens, int | None], Tensor]  # (prompt, steps) -> the decoded image
    size: Callable[[Tokens], int]  # of the file with this prompt


def _residual(caption: str, captioner: Captioner, trial: Callable[[], Trial]) -> str:
    if captioner.finds_residuals:
        sketch = trial().frame.restore(to_picture(trial().render((), 0)))
        if (residual := captioner.residual(caption, captioner.caption(sketch))) is not None:
            return residual
    warn(
        "This captioner could not say what the decoded picture lacks, so its whole caption is "
        "stored. A larger model can."
    )
    return caption


def choose_prompt(
    picture: Image.Image,
    options: Options,
    config: Any,
    decoder: DiffusionDecoder,
    trial: Callable[[], Trial],
) -> Tokens:
    caption = options.caption or ""
    if options.captioner is not None:
        captioner = open_captioner(options.captioner, decoder.backbone.unet.device)
        if options.caption is None:
            caption = captioner.caption(picture)
        if caption and config.text.residual:
            caption = _residual(caption, captioner, trial)
    tokens = decoder.backbone.tokenize(caption)[: config.text.max_tokens]
    if not options.optimize_prompt:
        return tokens
    return _optimised(tokens, options, config, decoder, trial())


def _optimised(
    start: Tokens, options: Options, config: Any, decoder: DiffusionDecoder, trial: Trial
) -> Tokens:
    @cache
    def distance(prompt: Tokens) -> float:
        return lpips(trial.render(prompt, None).float().clamp(-1, 1), trial.image.float()).item()

    def worth(prompt: Tokens) -> float:
        """Lower is better. A prompt must gain, and more than its bytes would elsewhere."""
        if prompt != start and distance(prompt) > (1 - _LEAST_GAIN) * distance(start):
            return math.inf
        return distance(prompt) * trial.size(prompt) ** _RATE_EXPONENT

    clip = None if options.clip is None else os.fspath(options.clip)
    optimizer = PromptOptimizer(config.prompt_optimizer, decoder, trial.guide(), trial.image, clip)
    best = optimizer.run(start, options.optimize_prompt, worth)
    if best == start:
        message = "optimize_prompt found no text that is worth its bytes, so it changed nothing."
        warn(message)
    return best
