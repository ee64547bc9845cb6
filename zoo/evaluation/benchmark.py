"""Runs every contender on every image, shared out over devices by Lightning Fabric."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from pathlib import Path
from typing import Any

from lightning import Fabric
from lightning.fabric.strategies.ddp import DDPStrategy
from lightning.pytorch.utilities import rank_zero_only
from tqdm import tqdm

from zoo.data.sets import open_photos
from zoo.errors import ZooError, check_choice, check_number, warn
from zoo.evaluation.contenders import (
    Baseline,
    Contender,
    External,
    Model,
    ModelOptions,
    model_names,
)
from zoo.evaluation.metrics import METRICS, Settings
from zoo.evaluation.results import Results, collect
from zoo.evaluation.suites import Subject, find_subjects, read_suite
from zoo.evaluation.variants import variants
from zoo.evaluation.work import Work
from zoo.training import slurm

_PIXELS_AT_ONCE = 1 << 26


@dataclass
class Plan:
    images: str | Path
    output: Path
    suite: str | None = None
    models: Sequence[str] | None = None  # by default, the current bundled ones
    baselines: Sequence[str] = ("av1",)  # BD-rates are against the first
    external: Sequence[Path] = ()
    rates: Sequence[float] = ()
    metrics: Sequence[str] = ()
    settings: Settings = field(default_factory=Settings)
    backbone: str | None = None
    captions: bool = False
    regions: bool = False
    vary: Sequence[str] = ()  # key=one,another
    batch_size: int | None = None
    compile: bool = False
    accelerator: str = "auto"
    devices: int = 1


def _launched(plan: Plan) -> Fabric:
    try:
        # Processes meet only at the end, and one can be far behind another.
        strategy: Any = "auto" if plan.devices == 1 else DDPStrategy(timeout=timedelta(days=30))
        fabric = Fabric(
            accelerator=plan.accelerator,
            devices=plan.devices,
            strategy=strategy,
            plugins=slurm.environment(),
        )
        slurm.check_tasks(len(getattr(fabric.strategy, "parallel_devices", None) or [0]), nodes=1)
    except (ValueError, RuntimeError, TypeError) as error:
        raise ZooError(f"These devices cannot be used: {error}") from error
    fabric.launch()
    return fabric


def _groups(subjects: Sequence[Subject], most: int) -> Iterator[list[Subject]]:
    """A group's pictures are all in memory at once."""
    group: list[Subject] = []
    for subject in subjects:
        group.append(subject)
        if len(group) == most or sum(math.prod(s.size) for s in group) > _PIXELS_AT_ONCE:
            yield group
            group = []
    if group:
        yield group


def run(plan: Plan) -> tuple[Results, int] | None:
    """Return the results and how many images and points failed; in other processes, None."""
    suite, work = read_suite(plan.suite), Work(plan.output)
    rates, names = sorted(set(plan.rates or suite.rates)), plan.metrics or suite.metrics or METRICS
    for name in names:
        check_choice("The metric", name, METRICS)
    for rate in rates:
        check_number("A rate", rate, 1e-6, 24)
    photos = open_photos(plan.images, leave_out=plan.output / "work")
    rank_zero_only(print)(photos.survey()[0], flush=True)
    subjects, unreadable = find_subjects(photos, suite)
    if plan.captions and not any(subject.caption for subject in subjects):
        warn("--captions is given, but no photo has a caption.")
    options = ModelOptions(
        plan.settings.device,
        plan.backbone,
        plan.captions,
        plan.regions,
        plan.batch_size,
        plan.compile,
    )
    contenders: list[Contender] = [
        *(
            Model(name, rates, options, variant, curve)
            for variant in variants(plan.vary)
            for name, curve in model_names(plan.models).items()
        ),
        *(Baseline(name, rates) for name in dict.fromkeys(plan.baselines)),
        *(External(folder, subjects) for folder in plan.external),
    ]
    points = [point for contender in contenders for point in contender.points]
    if not points or len({point.name for point in points}) < len(points):
        raise ZooError("Name at least one model, baseline or folder, and no two alike.")

    fabric = _launched(plan)
    if fabric.is_global_zero:
        work.claim()
    fabric.barrier()
    options.device = fabric.device
    settings = replace(plan.settings, device=fabric.device, fid_on=suite.fid_on)
    metrics = [METRICS[name](settings) for name in dict.fromkeys(names)]
    for metric in metrics:
        try:
            metric.check(subjects)
        except ZooError as error:
            work.unavailable[metric.name] = str(error)

    share = subjects[fabric.global_rank :: fabric.world_size]
    hidden = None if fabric.is_global_zero else True  # None: only on a terminal
    with tqdm(total=len(share) * len(points), unit=" files", disable=hidden) as progress:
        for contender in contenders:
            progress.set_description(contender.points[0].curve)
            for group in _groups(share, contender.at_once):
                for point in contender.points:
                    work.advance(contender, point, group, metrics)
                    progress.update(len(group))
            contender.release()
    for rank in range(1, fabric.world_size):
        work.learn_from(fabric.broadcast(work, rank))
    if not fabric.is_global_zero:
        return None
    results = collect(work, suite, subjects, points, metrics, (*plan.baselines, points[0].curve)[0])
    results.notes += unreadable
    return results, len(unreadable) + len(work.failed)
