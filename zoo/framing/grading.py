"""The payload of a model for many rates, and its rate control. PyTorch and ONNX share it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from zoo.bitstream.pyramid import TOP_LEVEL, ExactPyramid
from zoo.bitstream.range_coding import Reader, Writer
from zoo.errors import check_number
from zoo.framing import roughness
from zoo.framing.budget import Fit
from zoo.framing.frame import Frame
from zoo.framing.levels import Levels, cells_under, level_count
from zoo.framing.regions import region_picture

STRIDE = 32  # pixels in a cell


class Plan(NamedTuple):
    """What a file says before its symbols."""

    levels: Levels
    roughness: np.ndarray  # the grade of each cell; zeros for a model that sends none


class Graded(NamedTuple):
    """A picture that can be written at any level."""

    plan: Plan
    latent: Callable[[np.ndarray], np.ndarray]  # from `qualities` to y or its symbols, H × W × C


def check_quality(quality: Any) -> None:
    if quality is not None:
        check_number("quality", quality, 0, 100)


def qualities(levels: Levels) -> np.ndarray:
    """As the networks take them: 1 × 1 × H × W, from 0 to 1."""
    return levels.of_cells()[None, None].astype(np.float32) / TOP_LEVEL


@dataclass
class Grading:
    quality: float = 50  # what `compress` defaults to
    levels: tuple[int, int] = (0, TOP_LEVEL)  # at quality 0 and 100; a budget may go past them
    dead_zone: float = 0.0
    sends_roughness: bool = False

    def level(self, quality: float | None) -> int:
        lowest, highest = self.levels
        chosen = self.quality if quality is None else quality
        return round(lowest + (highest - lowest) * chosen / 100)

    def search(self, fit: Fit, quality: float | None, roi: Any) -> bytes:
        """With a budget, `quality` is the most that is wanted."""
        if quality is None:
            return fit(range(level_count(roi is not None)), is_steady=True)
        return fit(range(self.level(quality) + 1), enlarge=False, is_steady=True)

    def plan(self, image: np.ndarray, frame: Frame, quality: float | None, roi: Any) -> Plan:
        """For one framed image of 3 × H × W, in [-1, 1]."""
        box = None if roi is None else region_picture(roi, frame.size).getbbox()
        region = box and cells_under(box, frame, STRIDE)
        levels = Levels(*_cells(frame), self.level(quality), region)
        return Plan(levels, self.roughness(image))

    def roughness(self, image: np.ndarray) -> np.ndarray:
        if self.sends_roughness:
            return roughness.measure(image, STRIDE)
        return np.zeros([side // STRIDE for side in image.shape[1:]], np.float32)

    def write_plan(self, plan: Plan, writer: Writer) -> None:
        plan.levels.write(writer)
        if self.sends_roughness:
            roughness.write(plan.roughness, plan.levels.of_cells(), writer)

    def read_plan(self, reader: Reader, frame: Frame) -> Plan:
        levels = Levels.read(reader, *_cells(frame))
        if self.sends_roughness:
            return Plan(levels, roughness.read(levels.of_cells(), reader))
        return Plan(levels, np.zeros(_cells(frame), np.float32))

    def write(
        self, pyramid: ExactPyramid, graded: Graded, writer: Writer, level: int | None
    ) -> None:
        plan = graded.plan
        levels = plan.levels if level is None else replace(plan.levels, level=level)
        self.write_plan(plan._replace(levels=levels), writer)
        pyramid.write(graded.latent(qualities(levels)), levels.of_cells(), writer, self.dead_zone)

    def read(self, pyramid: ExactPyramid, reader: Reader, frame: Frame) -> tuple[Plan, np.ndarray]:
        """Also returns ŷ, as 1 × C × H × W."""
        plan = self.read_plan(reader, frame)
        return plan, np.moveaxis(pyramid.read(reader, plan.levels.of_cells())[None], -1, 1)


def _cells(frame: Frame) -> tuple[int, int]:
    return frame.height // STRIDE, frame.width // STRIDE
