"""FID and KID on 256² patches, as HiFiC (Mentzer et al., 2020) takes them."""

import warnings
from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torchmetrics.image.fid import FrechetInceptionDistance, NoTrainInceptionV3
from torchmetrics.image.kid import KernelInceptionDistance

from zoo.components.downloads import download_tensors
from zoo.errors import ZooError
from zoo.evaluation.metrics.base import Metric
from zoo.evaluation.suites import Subject

PATCH = 256


def patch_corners(width: int, height: int) -> list[tuple[int, ...]]:
    """A grid of patches, then the same grid moved by half a patch each way."""
    return [
        corner
        for shift in (0, PATCH // 2)
        for corner in product(*(range(shift, side - PATCH + 1, PATCH) for side in (height, width)))
    ]


@cache
def inception(device: torch.device) -> nn.Module:
    from torch_fidelity.feature_extractor_inceptionv3 import URL_INCEPTION_V3

    download_tensors(URL_INCEPTION_V3)  # proves that the file which it will open is only tensors
    return NoTrainInceptionV3("inception-v3-compat", ["2048"]).to(device)


class _Features(nn.Identity):
    """Lets torchmetrics take features that were worked out earlier."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.num_features = width


class _OnPatches(Metric):
    per_image, least_side = False, PATCH
    least_patches: int
    identity = "inception"

    def check(self, subjects: Sequence[Subject]) -> None:
        count = sum(len(patch_corners(*subject.size)) for subject in subjects)
        if count < self.least_patches:
            raise ZooError(f"the images give {count} patches, and it needs {self.least_patches}")

    def compare(self, image: Tensor, reference: Tensor, subject: Subject | None) -> Tensor:
        network, features = inception(image.device), []
        pair = ((torch.cat([image, reference]) + 1) * 127.5).round().byte()
        for top, left in patch_corners(image.shape[3], image.shape[2]):
            features.append(network(pair[..., top : top + PATCH, left : left + PATCH]))
        return torch.stack(features, 1)

    def _fed(self, kind: Any, measurements: Sequence[np.ndarray], **options: Any) -> Any:
        decoded, real = torch.from_numpy(np.concatenate(measurements, 1)).double()
        with warnings.catch_warnings(action="ignore"):  # that KID keeps every feature
            metric = kind(_Features(real.shape[1]), sync_on_compute=False, **options)
        metric.update(real, real=True)
        metric.update(decoded, real=False)
        return metric


class Fid(_OnPatches):
    name, title, digits = "fid", "FID", 2
    least_patches = 2048  # with fewer, the features' covariance is singular

    def summarise(self, measurements: Sequence[np.ndarray]) -> float:
        return float(self._fed(FrechetInceptionDistance, measurements).compute())


class Kid(_OnPatches):
    name, title, digits = "kid", "KID", 5
    least_patches = 1000  # one subset

    def summarise(self, measurements: Sequence[np.ndarray]) -> float:
        metric = self._fed(KernelInceptionDistance, measurements, subset_size=self.least_patches)
        with torch.random.fork_rng([]):
            torch.manual_seed(0)
            return float(metric.compute()[0])
