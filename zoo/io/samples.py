"""From arrays of any depth to 8 bits."""

from typing import Any

import numpy as np
from PIL import Image

from zoo.errors import ZooError, warn


def to_bytes(samples: np.ndarray, name: str, white: float = 1) -> np.ndarray:
    # Resampling overshoots a little; anything further out is on another scale.
    if not (samples.min() >= -0.1 * white and samples.max() <= 1.1 * white):
        raise ZooError(
            f"{name} has samples from {samples.min():g} to {samples.max():g}. "
            "Scale them to 0 to 1, or convert them to 8 bits."
        )
    return np.asarray(np.rint((samples / np.float32(white)).clip(0, 1) * 255), np.uint8)


def white_of(samples: np.ndarray, name: str) -> float:
    """For a file that does not say. Cameras and scientific tools use a part of a wide type."""
    peak, is_float = samples.max(), samples.dtype.kind == "f"
    if is_float:  # a little over 1 may be light beyond white, on no known scale
        white = 255 if 32 < peak <= 280 else 1
    elif peak > {1: -np.inf, 2: 4095}.get(samples.dtype.itemsize, 65535):
        return int(np.iinfo(samples.dtype).max)
    elif peak > 4095 or not (samples % 257).any():  # the latter was widened from 8 bits
        return 65535
    else:
        white = next(most for most in (255, 1023, 4095) if peak <= most)
    if white != 1 and (white, samples.dtype) != (255, np.int32):
        message = f"{name} has no sample above {peak:g}, so {white} is taken as white."
        warn(message)
    return white


def from_array(source: Any) -> Image.Image:
    """Arrays are taken as height × width × channels, tensors as channels × height × width."""
    channel_axes = (2, 0)
    if hasattr(source, "cpu"):
        source = source.detach().cpu()
        source = (source.float() if source.is_floating_point() else source).numpy()
        channel_axes = (0, 2)
    if not isinstance(source, np.ndarray):
        kinds = "a path, bytes, open file, PIL image, array or tensor"
        raise ZooError(f"Expected {kinds}, not {type(source).__name__}.")
    array = source[0] if source.ndim == 4 and len(source) == 1 else source
    if array.ndim == 3:
        axis = next((axis for axis in channel_axes if array.shape[axis] in (1, 3, 4)), None)
        if axis is not None:
            array = np.moveaxis(array, axis, 2)
        array = array[..., 0] if array.shape[2] == 1 else array
    if array.size == 0 or array.ndim < 2 or array.shape[2:] not in ((), (3,), (4,)):
        raise ZooError(f"Shape {source.shape} is not one image with 1, 3 or 4 channels.")
    if array.dtype == np.uint16:
        array = array / 65535
    if array.dtype.kind == "f":
        array = to_bytes(array, "The array")
    if array.dtype != np.uint8:
        raise ZooError(f"The array holds {array.dtype}. Use uint8, uint16 or floats from 0 to 1.")
    return Image.fromarray(np.ascontiguousarray(array))
