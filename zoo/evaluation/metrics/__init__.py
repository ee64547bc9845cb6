"""The metrics that a benchmark can report."""

from zoo.evaluation.metrics.base import Metric, Settings
from zoo.evaluation.metrics.fidelity import Dists, Lpips, MsSsim, Psnr, RegionPsnr
from zoo.evaluation.metrics.niqe import Niqe
from zoo.evaluation.metrics.realism import Fid, Kid
from zoo.evaluation.metrics.semantic import ClipImage, ClipText, MeanIou

METRICS: dict[str, type[Metric]] = {
    kind.name: kind
    for kind in (
        Psnr,
        MsSsim,
        Lpips,
        Dists,
        Fid,
        Kid,
        ClipImage,
        ClipText,
        Niqe,
        MeanIou,
        RegionPsnr,
    )
}

__all__ = ["METRICS", "Metric", "Settings"]
