"""What a method for many rates shares with the others, around its `PyramidContext`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor

from zoo.bitstream.pyramid import TOP_LEVEL
from zoo.bitstream.range_coding import Reader, Writer
from zoo.codec.options import Options
from zoo.components.entropy.pyramid import PyramidContext
from zoo.errors import check_number
from zoo.framing import grading
from zoo.framing.frame import Frame
from zoo.framing.grading import STRIDE, Graded, Grading, Plan
from zoo.learning.many_rates import ManyRatesConfig

Encoder = Callable[[Tensor], Tensor]  # from the qualities to y
REFINING_STEPS = (0, 40, 180)  # by effort


@dataclass(frozen=True)
class GradedOptions(Options):
    quality: float | None = None
    effort: int = 0
    roi: Any = None

    def __post_init__(self) -> None:
        super().__post_init__()
        grading.check_quality(self.quality)
        check_number("effort", self.effort, 0, len(REFINING_STEPS) - 1, whole=True)


def graded_maps(plan: Plan, y_hat: Tensor) -> dict[str, Tensor]:
    quality = torch.from_numpy(grading.qualities(plan.levels))
    return {"y_hat": y_hat, "quality": quality, "grey": torch.tensor([plan.is_grey])}


def kept_grey(picture: Tensor, maps: dict[str, Tensor]) -> Tensor:
    return torch.where(maps["grey"].view(-1, 1, 1, 1), picture.mean(1, keepdim=True), picture)


@dataclass(frozen=True)
class GradedCoder:
    """Its methods do the work of a codec's that have the same names."""

    context: PyramidContext
    grading: Grading
    rates: ManyRatesConfig

    def analyse(
        self, encoder: Encoder, image: Tensor, frame: Frame, options: GradedOptions
    ) -> Graded:
        device = image.device

        def latent(quality: np.ndarray) -> np.ndarray:
            y = encoder(torch.from_numpy(quality).to(device))
            return y[0].movedim(0, -1).float().cpu().numpy()

        return Graded(self.grading.plan(image, frame, options.quality, options.roi), latent)

    def write(self, analysis: Graded, writer: Writer, level: int | None) -> None:
        self.grading.write(self.context.exact(), analysis, writer, level)

    def read(self, reader: Reader, frame: Frame) -> dict[str, Tensor]:
        plan, y_hat = grading.read_graded(self.context.exact(), reader, frame)
        return graded_maps(plan, torch.from_numpy(y_hat))

    def transmit(self, encoder: Encoder, image: Tensor) -> tuple[dict[str, Tensor], Tensor]:
        shape = (len(image), 1, *(side // STRIDE for side in image.shape[2:]))
        quality = torch.full(shape, self.grading.level(None) / TOP_LEVEL, device=image.device)
        coded = self.context(encoder(quality), quality)
        grey = torch.tensor([grading.is_grey(one) for one in image.detach()])
        maps = {"y_hat": coded.values, "quality": quality, "grey": grey}
        return maps, coded.bits.sum((1, 2, 3)) + grading.SIDE_BITS
