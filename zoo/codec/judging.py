"""Lets an encoder choose between two decoded pictures, without any download."""

from PIL import Image

from zoo.framing.pixels import squared_error, to_tensor
from zoo.learning import perceptual

_MOST_LOSS = 10 ** (3.0 / 10)  # 3 dB, which no gain in texture makes up for
_MOST_LOSS_IN_DOUBT = 10 ** (1.0 / 10)
_LEAST_SIDE, _MOST_PIXELS = 32, 1 << 20  # for LPIPS, which sees a large photo in bands


def is_worse(
    picture: Image.Image, other: Image.Image, original: Image.Image, other_is_sharp: bool = False
) -> bool:
    """In PSNR by far, or in both PSNR and LPIPS.

    Without LPIPS's weights, texture is taken to be a gain, unless the other has its own.
    """
    own_error, other_error = squared_error(picture, original), squared_error(other, original)
    if own_error <= other_error or own_error > _MOST_LOSS * other_error:
        return own_error > other_error
    if min(original.size) < _LEAST_SIDE or not perceptual.weights_on_disk("alex"):
        return other_is_sharp and own_error > _MOST_LOSS_IN_DOUBT * other_error
    rows = max(_LEAST_SIDE, _MOST_PIXELS // original.width)
    bands = max(1, original.height // rows)

    def distance(decoded: Image.Image) -> float:
        parts = (to_tensor(one).tensor_split(bands, 2) for one in (decoded, original))
        return sum(perceptual.lpips(*pair).item() for pair in zip(*parts, strict=True))

    return distance(picture) >= distance(other)
