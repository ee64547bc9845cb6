"""The metrics that a benchmark can report."""

from zoo.evaluation.metrics.base import Metric, Settings
from zoo.evaluation.metrics.dino import Dino
from zoo.evaluation.metrics.fidelity import Dists, Lpips, MsSsim, Psnr
from zoo.evaluation.metrics.niqe import Niqe
from zoo.evaluation.metrics.realism import Fid, Kid
from zoo.evaluation.metrics.region import RegionDists, RegionLpips, RegionMsSsim, RegionPsnr
from zoo.evaluation.metrics.semantic import ClipImage, ClipText, MeanIou

METRICS: dict[str, type[Metric]] = {
    kind.name: kind
    for kind in (
        Psnr,
        MsSsim,
        Lpips,
        Dists,
        Dino,
        Fid,
        Kid,
        ClipImage,
        ClipText,
        Niqe,
        MeanIou,
        RegionPsnr,
        RegionMsSsim,
        RegionLpips,
        RegionDists,
    )
}

__all__ = ["METRICS", "Metric", "Settings"]
