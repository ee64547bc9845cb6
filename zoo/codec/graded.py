"""The options and maps of a model for many rates, which its codec and its refinement share."""

from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from zoo.codec.options import Options
from zoo.errors import check_number
from zoo.framing import grading
from zoo.framing.grading import Plan

REFINING_STEPS = (0, 30, 110)  # by effort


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
