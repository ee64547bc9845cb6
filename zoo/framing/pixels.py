"""The boundary between 8-bit pictures and tensors in [-1, 1]."""

import numpy as np
import torch
from PIL import Image, ImageChops, ImageStat
from torch import Tensor

from zoo.framing.colour import Colour


def to_tensor(picture: Image.Image) -> Tensor:
    """A batch of one, in channels-last layout."""
    return (torch.from_numpy(np.array(picture))[None].permute(0, 3, 1, 2).float().div_(127.5)).sub_(
        1
    )


def to_picture(image: Tensor) -> Image.Image:
    levels = (image[0].float() + 1).mul_(127.5).round_().clamp_(0, 255).to("cpu", torch.uint8)
    return Image.fromarray(levels.permute(1, 2, 0).numpy())


def in_colour(image: Tensor, colour: Colour) -> Tensor:
    """`Colour.restore` for one image from -1 to 1, with gradients."""
    image = image.clamp(-1, 1)
    if colour.is_grey:
        image = image.mean(1, keepdim=True).expand_as(image)
    shift = image.new_tensor(colour.shift(to_picture(image.detach())))
    image = image + shift.view(3, 1, 1) / 127.5
    lows, highs = (image.new_tensor(own).view(3, 1, 1) / 127.5 - 1 for own in colour.bounds)
    return image.clamp(lows, highs)


def squared_error(picture: Image.Image, original: Image.Image) -> float:
    return sum(ImageStat.Stat(ImageChops.difference(picture, original)).sum2)
