"""From what files say to pixels, for any mix of tiles."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from zoo.codec.method import Maps, Method
from zoo.components.backbone import Tokens
from zoo.components.diffusion.process import SamplingConfig
from zoo.components.diffusion.schedule import NoiseSource, portable_noise
from zoo.framing.frame import Frame
from zoo.framing.tiling import Window, tiled, windows


class Message(NamedTuple):
    """All that a file says."""

    frame: Frame
    prompt: Tokens
    maps: Maps


class Piece(NamedTuple):
    """A tile of a message."""

    window: Window
    prompt: Tokens
    maps: Maps
    noise_start: int  # a picture's tiles draw from one stream, in turn

    @property
    def kind(self) -> Hashable:
        """Equal for those whose maps can be joined into a batch."""
        if any(part.shape[:1] != (1,) for part in self.maps.values()):
            return id(self.maps)
        return tuple((name, part.shape, part.dtype) for name, part in self.maps.items())


def on_device(maps: Maps, device: torch.device) -> Maps:
    """Exact maps are float64, which not every device has."""
    return {
        name: (part.float() if part.is_floating_point() else part).to(device)
        for name, part in maps.items()
    }


def cropped(maps: Maps, window: Window) -> Maps:
    return {name: window.crop(part) for name, part in maps.items()}


def cut(codec: Method, message: Message, draws: int) -> list[Piece]:
    """`draws` is how often the sampler asks for noise."""
    pieces, drawn = [], 0
    for window in windows(message.frame.height, message.frame.width, codec.config.tile):
        pieces.append(Piece(window, message.prompt, cropped(message.maps, window), drawn))
        drawn += draws * codec.noise_shape(*window.size).numel()
    return pieces


def paint(codec: Method, pieces: Sequence[Piece], sampling: SamplingConfig, seed: int) -> Tensor:
    """Each gets the pixels that it would get alone."""
    maps = pieces[0].maps
    if len(pieces) > 1:
        maps = {name: torch.cat([piece.maps[name] for piece in pieces]) for name in maps}
    shape = codec.noise_shape(*pieces[0].window.size)
    like = torch.zeros(len(pieces), *shape, device=codec.device)
    noise = portable_noise(seed, [piece.noise_start for piece in pieces])
    prompts = [piece.prompt for piece in pieces]
    return codec.paint(on_device(maps, codec.device), prompts, like, sampling, noise)


def render(
    codec: Method, message: Message, sampling: SamplingConfig, noise: NoiseSource, count: int = 1
) -> Tensor:
    """Tile by tile, for a message whose maps hold `count` pictures, and may have gradients."""

    def on_tile(window: Window) -> Tensor:
        like = torch.zeros(count, *codec.noise_shape(*window.size), device=codec.device)
        maps = on_device(cropped(message.maps, window), codec.device)
        return codec.paint(maps, [message.prompt], like, sampling, noise)

    return tiled(on_tile, message.frame.height, message.frame.width, codec.config.tile)
