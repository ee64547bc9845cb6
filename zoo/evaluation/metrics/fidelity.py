"""How near a decoded picture is to its original."""

from torch import Tensor
from torchmetrics.functional.image import (
    multiscale_structural_similarity_index_measure,
    peak_signal_noise_ratio,
)

from zoo.evaluation.metrics.base import Metric
from zoo.evaluation.suites import Subject
from zoo.learning import perceptual


class Psnr(Metric):
    name, title, higher_is_better, digits = "psnr", "PSNR", True, 2

    def compare(self, image: Tensor, reference: Tensor, subject: Subject | None) -> Tensor:
        # One perfect picture must not make a mean infinite.
        return peak_signal_noise_ratio(image, reference, data_range=2.0).clamp_max(100)


class MsSsim(Metric):
    name, title, higher_is_better, least_side = "ms_ssim", "MS-SSIM", True, 176

    def compare(self, image: Tensor, reference: Tensor, subject: Subject | None) -> Tensor:
        unit = ((image + 1) / 2, (reference + 1) / 2)
        return multiscale_structural_similarity_index_measure(*unit, data_range=1.0)


class Lpips(Metric):
    name, title, least_side = "lpips", "LPIPS", 32

    def compare(self, image: Tensor, reference: Tensor, subject: Subject | None) -> Tensor:
        return perceptual.lpips(image, reference)


class Dists(Metric):
    name, title, least_side = "dists", "DISTS", 32

    def compare(self, image: Tensor, reference: Tensor, subject: Subject | None) -> Tensor:
        return perceptual.dists(image, reference)
