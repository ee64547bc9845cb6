"""FID and KID: on 256² patches as in HiFiC (Mentzer et al., 2020), or on whole images."""

import warnings
from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F
from torchmetrics.image.fid import FrechetInceptionDistance, NoTrainInceptionV3
from torchmetrics.image.kid import KernelInceptionDistance

from zoo.errors import ZooError
from zoo.evaluation.metrics.base import Metric, Settings, Undefined
from zoo.evaluation.suites import Subject
from zoo.io import pretrained, torch_cache
from zoo.io.no_code import no_downloaded_code

PATCH = 256
_INPUT = 299  # Inception's own size
_KID_SUBSET = 1000


def patch_corners(width: int, height: int) -> list[tuple[int, ...]]:
    """A grid of patches, then the same grid moved by half a patch each way."""
    return [
        corner
        for shift in (0, PATCH // 2)
        for corner in product(*(range(shift, side - PATCH + 1, PATCH) for side in (height, width)))
    ]


@cache
def inception(device: torch.device) -> nn.Module:
    weights = pretrained.listed()["inception"]
    path = weights.fetch() / next(iter(weights.files))
    with no_downloaded_code(), torch_cache.explained(path.name):
        return NoTrainInceptionV3("inception-v3-compat", ["2048"], str(path)).to(device)


def _as_clean_fid(pair: Tensor) -> Tensor:
    """Resized with an antialiasing filter (Parmar et al., 2022), and not by the network."""
    return F.interpolate(pair, (_INPUT, _INPUT), mode="bicubic", antialias=True).clamp(0, 255)


class _Features(nn.Identity):
    """Lets torchmetrics take features that were worked out earlier."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.num_features = width


class _OnFeatures(Metric):
    per_image = False
    least_samples: int

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.whole = settings.fid_on == "images"

    @property
    def identity(self) -> str:
        return "inception of whole images" if self.whole else "inception"

    def check(self, subjects: Sequence[Subject]) -> None:
        count = sum(1 if self.whole else len(patch_corners(*s.size)) for s in subjects)
        # A data set's protocol may use fewer, which compares with figures on that same set.
        is_whole_set = len(subjects) == subjects[0].suite.images and count >= _KID_SUBSET
        if count < self.least_samples and not is_whole_set:
            raise ZooError(
                f"it needs {self.least_samples} {self.settings.fid_on}, and the run has {count}"
            )

    def compare(self, image: Tensor, reference: Tensor, subject: Subject | None) -> Tensor:
        network, pair = inception(image.device), ((torch.cat([image, reference]) + 1) * 127.5)
        corners = patch_corners(image.shape[3], image.shape[2])
        if not (self.whole or corners):
            raise Undefined(f"it needs sides of {PATCH} pixels")
        patches = (pair[..., top : top + PATCH, left : left + PATCH] for top, left in corners)
        views = [_as_clean_fid(pair)] if self.whole else patches
        return torch.stack([network(view.round().byte()) for view in views], 1)

    def _fed(self, kind: Any, measurements: Sequence[np.ndarray], **options: Any) -> Any:
        decoded, real = torch.from_numpy(np.concatenate(measurements, 1)).double()
        with warnings.catch_warnings(action="ignore"):  # that KID keeps every feature
            metric = kind(_Features(real.shape[1]), sync_on_compute=False, **options)
        metric.update(real, real=True)
        metric.update(decoded, real=False)
        return metric


class Fid(_OnFeatures):
    name, title, digits = "fid", "FID", 2
    least_samples = 2048  # with fewer, the features' covariance is singular

    def summarise(self, measurements: Sequence[np.ndarray]) -> float:
        return float(self._fed(FrechetInceptionDistance, measurements).compute())


class Kid(_OnFeatures):
    name, title, digits = "kid", "KID", 5
    least_samples = _KID_SUBSET

    def summarise(self, measurements: Sequence[np.ndarray]) -> float:
        metric = self._fed(KernelInceptionDistance, measurements, subset_size=_KID_SUBSET)
        with torch.random.fork_rng([]):
            torch.manual_seed(0)
            return float(metric.compute()[0])
