"""LPIPS, DISTS and their kin, as metrics and as training losses. Images are in [-1, 1]."""

import sys
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, nullcontext, redirect_stdout
from dataclasses import dataclass
from functools import cache
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from zoo.errors import ZooError
from zoo.io import pretrained, torch_cache
from zoo.io.no_code import no_downloaded_code
from zoo.learning.frozen_layers import speed_up_frozen
from zoo.learning.periodicity import periodicity, stamps
from zoo.learning.wasserstein import local_distance

FEATURES = {"alex": "alexnet", "vgg": "vgg16", "dists": "vgg16"}  # names in the registry


@cache
def _network(name: str, device: torch.device) -> nn.Module:
    """Kept outside every module, so that no checkpoint or optimiser picks it up."""
    from lpips import LPIPS
    from torchmetrics.functional.image.dists import DISTSNetwork

    weights = pretrained.listed().get(FEATURES.get(name, name))
    with (
        torch_cache.explained(weights.urls[0] if weights else name),
        no_downloaded_code(),
        redirect_stdout(sys.stderr),  # torch announces a download there, where a file may be piped
        warnings.catch_warnings(action="ignore"),  # lpips calls torchvision in a deprecated way
        torch.inference_mode(False),
        torch.random.fork_rng([]),
    ):
        network = DISTSNetwork() if name == "dists" else LPIPS(net=name, verbose=False)
        network.to(device, torch.float32).to(memory_format=torch.channels_last)
    speed_up_frozen(network)
    return network.eval().requires_grad_(False)


def weights_on_disk(name: str) -> bool:
    return pretrained.listed()[FEATURES[name]].is_at_hand


def _enough_range(device: torch.device) -> AbstractContextManager[object]:
    """Squared features overflow float16, and the epsilons under their roots vanish in it."""
    kind = device.type
    has_range = torch.is_autocast_enabled(kind) and torch.get_autocast_dtype(kind) != torch.float16
    return nullcontext() if has_range else torch.autocast(kind, enabled=False)


def _score(name: str, image: Tensor, reference: Tensor, **options: bool) -> Tensor:
    with _enough_range(image.device):
        network = _network(name, image.device)
        return network(image.float(), reference.float(), **options).float().mean()


def lpips(image: Tensor, reference: Tensor, net: str = "alex") -> Tensor:
    return _score(net, image, reference)


def dists(image: Tensor, reference: Tensor) -> Tensor:
    return _score("dists", (image + 1) / 2, (reference + 1) / 2, require_grad=True)


def _early_stages(network: nn.Module) -> list[nn.Module]:
    return [network.get_submodule(f"stage{number}") for number in (1, 2, 3, 4)]


def _over_stages(ours: list[Tensor], theirs: list[Tensor], window: int) -> Tensor:
    pairs = enumerate(zip(ours, theirs, strict=True))
    return torch.stack([local_distance(*pair, window >> depth) for depth, pair in pairs]).mean()


def wasserstein(image: Tensor, reference: Tensor, window: int = 32) -> Tensor:
    """On the first four stages of DISTS's VGG. `window` is in pixels."""
    network: Any = _network("dists", image.device)

    def features(picture: Tensor) -> list[Tensor]:
        found = [((picture.float() + 1) / 2 - network.mean) / network.std]
        for stage in _early_stages(network):
            found.append(stage(found[-1]))
        return found[1:]

    with _enough_range(image.device):
        return _over_stages(features(image), features(reference), window)


def _dists_and_wasserstein(image: Tensor, reference: Tensor, window: int) -> dict[str, Tensor]:
    """From one pass through VGG, which is the costliest part of a step."""
    stages = _early_stages(_network("dists", image.device))
    seen: list[Tensor] = []
    with ExitStack() as hooks:
        for stage in stages:
            hooks.enter_context(stage.register_forward_hook(lambda _, __, out: seen.append(out)))
        score = dists(image, reference)
    ours, theirs = seen[: len(stages)], seen[len(stages) :]
    return {"dists": score, "wasserstein": _over_stages(ours, theirs, window)}


@dataclass
class PixelLossConfig:
    mse: float = 0.0
    lpips: float = 0.0
    lpips_net: str = "alex"
    dists: float = 0.0
    wasserstein: float = 0.0
    wasserstein_window: int = 32  # pixels
    dists_crop: int = 64  # VGG is costly, so DISTS and `wasserstein` see one square of this side...
    dists_images: int = 4  # ...in this many images of the batch
    jitter: str = "shift"  # before LPIPS: "shift", "resample" (ResULIC's) or "none"
    turns: bool = False  # the networks see each batch mirrored and turned at random
    periodicity: float = 0.0
    stamps: float = 0.0
    period: int = 16  # pixels; the patterns of every divisor count too

    @property
    def active(self) -> bool:
        return bool(self.mse or self.lpips or self.dists or self.wasserstein)

    def downloads(self) -> list[str]:
        needs_vgg = bool(self.dists or self.wasserstein)
        networks = [self.lpips_net] * bool(self.lpips) + ["dists"] * needs_vgg
        return [FEATURES[name] for name in networks if name in FEATURES]


def _below(limit: int) -> int:
    return int(torch.randint(limit, ()))


def random_window(pair: Tensor, height: int, width: int) -> Tensor:
    top, left = _below(pair.shape[2] - height + 1), _below(pair.shape[3] - width + 1)
    return pair[..., top : top + height, left : left + width]


def _shift(pair: Tensor) -> Tensor:
    return random_window(pair, pair.shape[2] - 7, pair.shape[3] - 7)


def _resample(pair: Tensor, margin: int = 15) -> Tensor:
    padded = F.pad(pair, (margin,) * 4, mode="replicate")
    trimmed = F.pad(padded, [-_below(margin + 1) for _ in range(4)])
    return F.interpolate(trimmed, pair.shape[2:], mode="bicubic")


# A network with fixed strides rewards patterns locked to its own grid, unless the grid moves.
_JITTERS: dict[str, Callable[[Tensor], Tensor]] = {
    "shift": _shift,
    "resample": _resample,
    "none": lambda pair: pair,
}


def _turned(pair: Tensor) -> Tensor:
    """A network's filters favour strokes at certain angles (Kettunen et al., E-LPIPS, 2019)."""
    pair = pair.flip([axis for axis in (2, 3) if _below(2)])
    return pair.transpose(2, 3) if _below(2) else pair


def pixel_losses(image: Tensor, reference: Tensor, config: PixelLossConfig) -> dict[str, Tensor]:
    """Return each term, and their weighted sum as `pixel`."""
    if config.jitter not in _JITTERS:
        raise ZooError(f"Unknown jitter {config.jitter!r}. Use one of: {', '.join(_JITTERS)}.")
    terms = {"mse": F.mse_loss(image.float(), reference)}
    pair = torch.cat([image, reference], dim=1)
    pair = _turned(pair) if config.turns else pair

    def apart(both: Tensor) -> tuple[Tensor, Tensor]:
        layout = torch.channels_last
        first, second = (half.contiguous(memory_format=layout) for half in both.chunk(2, dim=1))
        return first, second.detach()

    def squares() -> tuple[Tensor, Tensor]:
        side = min(config.dists_crop, *pair.shape[2:])
        return apart(random_window(pair[: config.dists_images], side, side))

    if config.lpips:
        terms["lpips"] = lpips(*apart(_JITTERS[config.jitter](pair)), net=config.lpips_net)
    if config.dists and config.wasserstein:
        terms |= _dists_and_wasserstein(*squares(), config.wasserstein_window)
    elif config.dists:
        terms["dists"] = dists(*squares())
    elif config.wasserstein:
        terms["wasserstein"] = wasserstein(*squares(), config.wasserstein_window)
    if config.periodicity:
        terms["periodicity"] = periodicity(image, config.period)
    if config.stamps:
        terms["stamps"] = stamps(image, config.period)
    weighted = [getattr(config, name) * value for name, value in terms.items()]
    return {**terms, "pixel": torch.stack(weighted).sum()}
