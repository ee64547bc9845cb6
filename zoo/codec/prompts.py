"""Chooses a file's text: caption the photo, keep the residual, and tune it (ResULIC, section 4)."""

import os
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

from PIL import Image
from torch import Tensor

from zoo.codec.options import Options
from zoo.codec.prompt_optimizer import PromptOptimizer
from zoo.components.backbone import Tokens
from zoo.components.diffusion.decoder import DiffusionDecoder, Guide
from zoo.components.text.captioner import Captioner
from zoo.components.text.sources import open_captioner
from zoo.errors import ZooWarning
from zoo.framing.frame import Frame
from zoo.framing.pixels import to_picture
from zoo.learning.perceptual import lpips


class Trial(NamedTuple):
    """The photo coded once without text, at no more than a tile's size."""

    frame: Frame
    image: Tensor
    guide: Callable[[], Guide]
    render: Callable[[Tokens, int | None], Tensor]  # (prompt, steps) -> the decoded image


def _residual(caption: str, captioner: Captioner, trial: Callable[[], Trial]) -> str:
    if captioner.finds_residuals:
        sketch = trial().frame.restore(to_picture(trial().render((), 0)))
        if (residual := captioner.residual(caption, captioner.caption(sketch))) is not None:
            return residual
    warnings.warn(
        "This captioner could not say what the decoded picture lacks, so its whole caption is "
        "stored. A larger model can.",
        ZooWarning,
        stacklevel=5,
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

    _, image, guide, render = trial()

    def distance(prompt: Tokens) -> float:
        return lpips(render(prompt, None).float().clamp(-1, 1), image.float()).item()

    clip = None if options.clip is None else os.fspath(options.clip)
    optimizer = PromptOptimizer(config.prompt_optimizer, decoder, guide(), image, clip)
    return optimizer.run(tokens, options.optimize_prompt, distance)
