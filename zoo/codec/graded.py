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
from zoo.framing import grading, roughness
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
    rough = torch.from_numpy(plan.roughness)[None, None]
    return {"y_hat": y_hat, "quality": quality, "roughness": rough}


def _as_array(tensor: Tensor) -> np.ndarray:
    return tensor.detach().float().cpu().numpy()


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
            return _as_array(y[0].movedim(0, -1))

        plan = self.grading.plan(_as_array(image[0]), frame, options.quality, options.roi)
        return Graded(plan, latent)

    def write(self, analysis: Graded, writer: Writer, level: int | None) -> None:
        self.grading.write(self.context.exact(), analysis, writer, level)

    def read(self, reader: Reader, frame: Frame) -> dict[str, Tensor]:
        plan, y_hat = self.grading.read(self.context.exact(), reader, frame)
        return graded_maps(plan, torch.from_numpy(y_hat))

    def roughness(self, image: Tensor, quality: Tensor) -> Tensor:
        """For a batch: the map that each file would hold at these qualities."""
        measured = map(self.grading.roughness, _as_array(image))
        levels = np.rint(TOP_LEVEL * _as_array(quality[:, 0]))
        return quality.new_tensor(np.stack([*map(roughness.as_sent, measured, levels)])[:, None])

    def transmit(
        self, encoder: Encoder, image: Tensor, frame: Frame
    ) -> tuple[dict[str, Tensor], Tensor]:
        shape = (len(image), 1, *(side // STRIDE for side in image.shape[2:]))
        quality = torch.full(shape, self.grading.level(None) / TOP_LEVEL, device=image.device)
        coded = self.context(encoder(quality), quality)
        plans = [self.grading.plan(one, frame, None, None) for one in _as_array(image)]
        maps = {
            "y_hat": coded.values,
            "quality": quality,
            "roughness": self.roughness(image, quality),
        }
        return maps, coded.bits.sum((1, 2, 3)) + quality.new_tensor([*map(self._bits, plans)])

    def _bits(self, plan: Plan) -> int:
        self.grading.write_plan(plan, writer := Writer())
        return 8 * len(writer.finish())
