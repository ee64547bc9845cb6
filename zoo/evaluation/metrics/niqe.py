"""NIQE (Mittal et al., 2013): how far a picture's local statistics are from pristine photos'."""

from functools import cached_property

import numpy as np
import torch
from scipy.io import loadmat
from scipy.ndimage import gaussian_filter
from scipy.special import gamma
from torch import Tensor
from torch.nn import functional as F

from zoo.errors import ZooError
from zoo.evaluation.metrics.base import Metric, Undefined
from zoo.evaluation.suites import Subject
from zoo.io import pretrained

_BLOCK = 96
_SHAPES = np.arange(0.2, 10.0005, 0.001)
_MOMENT_RATIOS = gamma(2 / _SHAPES) ** 2 / (gamma(1 / _SHAPES) * gamma(3 / _SHAPES))


def _fit(values: np.ndarray) -> np.ndarray:
    """An asymmetric generalised Gaussian for each block: shape, mean, left and right scale."""
    squares = values**2
    left, right = (
        np.sqrt((squares * side).sum((1, 2)) / side.sum((1, 2)))
        for side in (values < 0, values > 0)
    )
    skew = left / right
    ratio = np.abs(values).mean((1, 2)) ** 2 / squares.mean((1, 2))
    ratio *= (skew**3 + 1) * (skew + 1) / (skew**2 + 1) ** 2
    shape = _SHAPES[np.abs(_MOMENT_RATIOS - ratio[:, None]).argmin(1)]
    left, right = np.sqrt(gamma(1 / shape) / gamma(3 / shape)) * np.stack([left, right])
    return np.stack([shape, (right - left) * gamma(2 / shape) / gamma(1 / shape), left, right])


def _features(grey: np.ndarray, block: int) -> np.ndarray:
    """18 for each block, from its normalised luminance and the products of neighbours."""
    mean, power = (gaussian_filter(x, 7 / 6, mode="nearest", radius=3) for x in (grey, grey**2))
    normalised = (grey - mean) / (np.sqrt(np.abs(power - mean**2)) + 1)
    blocks = normalised.reshape(len(grey) // block, block, -1, block).swapaxes(1, 2)
    blocks = blocks.reshape(-1, block, block)
    shape, _, left, right = _fit(blocks)
    pairs = (
        _fit(blocks * np.roll(blocks, step, (1, 2))) for step in ((0, 1), (1, 0), (1, 1), (1, -1))
    )
    return np.vstack([shape, (left + right) / 2, *pairs])


def _halved(grey: np.ndarray) -> np.ndarray:
    """As MATLAB's imresize, which mirrors the borders."""
    padded = torch.from_numpy(np.pad(grey, 4, "symmetric"))[None, None]
    return F.interpolate(padded, scale_factor=0.5, mode="bicubic", antialias=True)[
        0, 0, 2:-2, 2:-2
    ].numpy()


def niqe(grey: np.ndarray, mean: np.ndarray, covariance: np.ndarray) -> float:
    """`grey` runs from 0 to 255."""
    grey = grey[: grey.shape[0] // _BLOCK * _BLOCK, : grey.shape[1] // _BLOCK * _BLOCK]
    with np.errstate(divide="ignore", invalid="ignore"):  # a flat block has no distribution
        features = np.vstack([_features(grey, _BLOCK), _features(_halved(grey), _BLOCK // 2)])
    whole = features[:, np.isfinite(features).all(0)]
    if whole.shape[1] < 2:
        raise Undefined("a picture is too flat for it")
    gap = mean - np.nanmean(features, 1)
    return float(np.sqrt(gap @ np.linalg.pinv((covariance + np.cov(whole)) / 2) @ gap))


class Niqe(Metric):
    name, title, digits, least_side = "niqe", "NIQE", 2, 2 * _BLOCK

    @property
    def identity(self) -> str:
        return f"{self.name} {self.settings.niqe_model}"

    @cached_property
    def _pristine(self) -> tuple[np.ndarray, np.ndarray]:
        listed = pretrained.listed()["niqe"]
        path = self.settings.niqe_model or listed.fetch() / next(iter(listed.files))
        try:
            model = loadmat(str(path))
            return model["mu_prisparam"].reshape(36), model["cov_prisparam"].reshape(36, 36)
        except Exception as error:  # scipy's reader raises many kinds
            raise ZooError(f"{path} is not NIQE's modelparameters.mat ({error!r})") from error

    def compare(self, image: Tensor, reference: Tensor, subject: Subject | None) -> Tensor:
        pixels = ((image[0].cpu().double() + 1) * 127.5).round().numpy()
        grey = np.rint(np.tensordot([0.299, 0.587, 0.114], pixels, 1))
        return torch.tensor(niqe(grey, *self._pristine))
