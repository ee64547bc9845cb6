"""Between pixels and a latent at 1/32 of their size, for any quality.

    image ─ 1/8 ─ 1/16 ─ 1/32 ─ gains ─ 1/32 ─ y        ŷ ─ gains ─ 1/32 ─ 1/16 ─ 1/8 ─ 1/4 ─ image
      └───────── mean colours ─────────────────┘        └─────────── mean colours ──────────┘

Nothing runs at full size (Jia et al., DCVC-RT, 2025). Each cell's mean colour goes past the
networks, which therefore cannot drift into a cast. Either end may be a backbone's latent in place
of pixels: its first three channels then count as the colours.
"""

from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, Self, cast

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from zoo.components.gains import GainVectors, between_anchors
from zoo.components.layers import conv, damped
from zoo.errors import ZooError, check_number
from zoo.framing.grading import STRIDE

COLOUR_GAIN = 4.0
Denoiser = Callable[[Sequence[Tensor]], Sequence[Tensor]]  # see `Texture.forward`


@dataclass(frozen=True)
class Space:
    """What an analysis reads, or a synthesis writes."""

    channels: int
    cell: int  # the side of a cell, in its own samples
    detail_gain: float  # brings the detail to about unit size
    colours: tuple[tuple[float, ...], ...]  # an orthogonal basis, of length √3
    colour_gain: float = COLOUR_GAIN  # from their means to the first channels of y

    @classmethod
    def of_latent(cls, channels: int, stride: int, colour_gain: float = COLOUR_GAIN) -> Self:
        unit = 3**0.5
        basis = ((unit, 0, 0), (0, unit, 0), (0, 0, unit))
        return cls(channels, STRIDE // stride, 1.0, basis, colour_gain)

    def finest_cell(self, setting: str, levels: int) -> int:
        """How many samples, across, one feature of the finest level stands for."""
        if not 1 <= levels <= (most := self.cell.bit_length()):
            raise ZooError(f"transforms.{setting} has {levels} levels. Use 1 to {most}.")
        return self.cell >> levels - 1

    def mixed(self, means: Tensor, inverse: bool = False) -> Tensor:
        basis = means.new_tensor(self.colours)
        matrix = basis.T / self.colour_gain if inverse else basis * self.colour_gain / 3
        with torch.autocast(means.device.type, enabled=False):
            return F.conv2d(means, matrix[..., None, None])

    def smooth(self, means: Tensor) -> Tensor:
        colours = F.interpolate(means, scale_factor=self.cell, mode="bilinear")
        return colours if self.channels == 3 else F.pad(colours, (0, 0, 0, 0, 0, self.channels - 3))


_OPPONENTS = ((1.0, 1.0, 1.0), (1.5**0.5, 0.0, -(1.5**0.5)), (-(0.5**0.5), 2**0.5, -(0.5**0.5)))
PIXELS = Space(3, STRIDE, 4.0, _OPPONENTS)


@dataclass
class TransformsConfig:
    """Widths and depths run from coarse to fine."""

    analysis_widths: list[int] = field(default_factory=lambda: [224, 160, 96])
    analysis_depths: list[int] = field(default_factory=lambda: [3, 3, 2])
    synthesis_widths: list[int] = field(default_factory=lambda: [256, 176, 96, 32])
    synthesis_depths: list[int] = field(default_factory=lambda: [4, 4, 3, 1])
    forked_levels: int = 0  # the synthesis's finest, of which the sharp picture has its own copy


def linear(inputs: int, outputs: int, kernel: int = 1) -> nn.Conv2d:
    """Keeps the size of its input at first."""
    return damped(nn.Conv2d(inputs, outputs, kernel, kernel), 3**0.5)


class Mixer(nn.Module):
    """A residual block that mixes neighbours within each channel, and then the channels."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.spread = nn.Conv2d(width, width, 3, padding=1, groups=width)
        self.norm = nn.LayerNorm(width)
        self.widen = linear(width, 3 * width)
        self.narrow = damped(conv(3 * width // 2, width, 1), 0.3)

    def forward(self, x: Tensor) -> Tensor:
        # As matrix products, and in two halves, a CPU trains it a tenth faster.
        spread = self.norm(self.spread(x).movedim(1, -1))
        weights, biases = self.widen.weight.flatten(1), cast(Tensor, self.widen.bias)
        gate, values = map(F.linear, (spread, spread), weights.chunk(2), biases.chunk(2))
        mixed = F.linear(F.silu(gate) * values, self.narrow.weight.flatten(1), self.narrow.bias)
        return x + mixed.movedim(-1, 1)


def mixers(width: int, depth: int) -> nn.Sequential:
    return nn.Sequential(*(Mixer(width) for _ in range(depth)))


def magnitude(features: Tensor) -> Tensor:
    """Their root mean square in each place. Squares could overflow float16."""
    return (features.float().square().mean(1, keepdim=True) + 1e-6).sqrt().to(features.dtype)


def _enlarging(inputs: int, outputs: int) -> nn.Sequential:
    """Twice the size. The four phases start equal, so that there is no pattern to unlearn."""
    layer = linear(inputs, 4 * outputs)
    with torch.no_grad():
        layer.weight.copy_(layer.weight[::4].repeat_interleave(4, 0))
    return nn.Sequential(layer, nn.PixelShuffle(2))


class _Trunk(nn.Sequential):
    def levels(self, x: Tensor) -> Iterator[Tensor]:
        for layer in self:
            x = layer(x)
            if isinstance(layer, nn.Sequential):
                yield x


class Analysis(nn.Module):
    """`features` is the costly part, and does not depend on the quality."""

    def __init__(self, channels: int, config: TransformsConfig, space: Space = PIXELS) -> None:
        super().__init__()
        self.space = space
        (width, *finer), (depth, *others) = config.analysis_widths, config.analysis_depths
        trunk, inputs = _Trunk(), space.channels
        kernel = space.finest_cell("analysis_widths", 1 + len(finer))
        for own, count in zip(finer[::-1], others[::-1], strict=True):
            trunk.extend([linear(inputs, own, kernel), mixers(own, count)])
            inputs, kernel = own, 2
        self.finer_levels = len(finer)
        self.trunk: Any = trunk.append(linear(inputs, width, kernel))
        self.gains = GainVectors(width)
        self.head = nn.Sequential(*mixers(width, depth), linear(width, channels))

    def _parts(self, image: Tensor) -> tuple[Tensor, Tensor]:
        space, means = self.space, F.avg_pool2d(image[:, :3], self.space.cell)
        return means, space.detail_gain * (image - space.smooth(means))

    def features(self, image: Tensor, *guides: Tensor) -> Tensor:
        """`guides` go to a trunk that takes them."""
        means, detail = self._parts(image)
        return torch.cat([self.space.mixed(means), self.trunk(detail, *guides).to(image.dtype)], 1)

    def textures(self, image: Tensor, *guides: Tensor) -> list[Tensor]:
        """The trunk's features at each level that is finer than the cells."""
        return list(islice(self.trunk.levels(self._parts(image)[1], *guides), self.finer_levels))

    def forward(self, features: Tensor, quality: Tensor) -> Tensor:
        y = self.head(features[:, 3:] * self.gains(quality).to(features.dtype))
        return y + F.pad(features[:, :3], (0, 0, 0, 0, 0, y.shape[1] - 3))


class Synthesis(nn.Module):
    """With `forked_levels`, it can end in two ways: in the faithful picture, and in a sharp one.

    Perceptual losses may then shape the second. One ending for both would learn to draw marks.
    """

    def __init__(self, channels: int, config: TransformsConfig, space: Space = PIXELS) -> None:
        super().__init__()
        self.space = space
        widths, depths = config.synthesis_widths, config.synthesis_depths
        self.entry, self.gains = linear(channels, widths[0]), GainVectors(widths[0])
        self.shifts = nn.Parameter(torch.zeros_like(self.gains.anchors))
        self.levels = nn.Sequential(mixers(widths[0], depths[0]))
        for coarse, fine, depth in zip(widths, widths[1:], depths[1:], strict=False):
            self.levels.append(nn.Sequential(*_enlarging(coarse, fine), *mixers(fine, depth)))
        factor = space.finest_cell("synthesis_widths", len(widths))
        last = damped(conv(widths[-1], space.channels * factor**2), 0.1)
        self.exit = nn.Sequential(last, nn.PixelShuffle(factor))
        check_number("transforms.forked_levels", config.forked_levels, 0, len(widths))
        self.shared_levels = len(widths) - config.forked_levels
        self.fork = deepcopy(nn.Sequential(*self._ending())) if config.forked_levels else None
        self.register_load_state_dict_pre_hook(_fork_from_ending)

    def _ending(self) -> list[nn.Module]:
        return [*list(self.levels)[self.shared_levels :], self.exit]

    def forward(
        self,
        y_hat: Tensor,
        quality: Tensor,
        with_sharp: bool = False,
        denoiser: Denoiser | None = None,
    ) -> Tensor:
        """`with_sharp` adds the sharp picture's channels: without a fork, the same ones again."""
        dtype = self.entry.weight.dtype
        state = self.entry(y_hat.to(dtype)) * self.gains(quality)
        state, shared = (state + between_anchors(self.shifts, quality)).to(dtype), []
        for level in list(self.levels)[: self.shared_levels]:
            shared.append(state := level(state))
        smooth = self.space.smooth(self.space.mixed(y_hat[:, :3].float(), inverse=True))
        detail, scale = _through(self._ending(), state), 1 / self.space.detail_gain
        if not with_sharp:
            return smooth.add_(detail, alpha=scale)
        if self.fork is None:
            sharp = detail
        else:
            sharp = _changed(self.fork, state, denoiser(shared)) if denoiser else self.fork(state)
        return torch.cat([smooth.add(one, alpha=scale) for one in (detail, sharp)], 1)


def _changed(fork: Any, x: Tensor, changes: Sequence[Tensor]) -> Tensor:
    """Through the fork. Each change is in units of the features that it is added to."""
    *levels, last = fork
    x = x + magnitude(x) * changes[0]
    for (widen, shuffle, *blocks), change in zip(levels, changes[1:], strict=True):
        x = shuffle(widen(x))
        x = _through(blocks, x + magnitude(x) * change)
    return last(x)


def _through(layers: list[nn.Module], x: Tensor) -> Tensor:
    for layer in layers:
        x = layer(x)
    return x


def _fork_from_ending(synthesis: Synthesis, state: dict[str, Tensor], prefix: str, *_: Any) -> None:
    """Weights from before the fork serve both endings."""
    if synthesis.fork:
        sources = [f"levels.{n}" for n in range(synthesis.shared_levels, len(synthesis.levels))]
        for name in synthesis.fork.state_dict():
            index, rest = name.split(".", 1)
            if (own := f"{prefix}{[*sources, 'exit'][int(index)]}.{rest}") in state:
                state.setdefault(f"{prefix}fork.{name}", state[own])
