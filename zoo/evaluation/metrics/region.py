"""The same scores, inside each image's box."""

import numpy as np
from PIL import Image

from zoo.evaluation.metrics.base import Metric, Undefined
from zoo.evaluation.metrics.fidelity import Dists, Lpips, MsSsim, Psnr
from zoo.evaluation.suites import Subject


class _InBox(Metric):
    def measure(
        self, decoded: Image.Image, original: Image.Image, subject: Subject | None = None
    ) -> np.ndarray:
        if not (subject and subject.box):
            raise Undefined("an image needs a `box` in metadata.jsonl")
        return super().measure(decoded.crop(subject.box), original.crop(subject.box), subject)


class RegionPsnr(_InBox, Psnr):
    name, title = "roi_psnr", "PSNR in box"


class RegionMsSsim(_InBox, MsSsim):
    name, title = "roi_ms_ssim", "MS-SSIM in box"


class RegionLpips(_InBox, Lpips):
    name, title = "roi_lpips", "LPIPS in box"


class RegionDists(_InBox, Dists):
    name, title = "roi_dists", "DISTS in box"
