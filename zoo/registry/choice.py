"""The checkpoint to use when the caller holds none."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from zoo.registry import catalog

if TYPE_CHECKING:
    from zoo.codec.codec import Codec

DEFAULT_MODEL = "resulic-0.02bpp"
DECODING_OPTIONS = ("steps", "seed", "guidance", "sampler", "realism")  # of `decompress`


@lru_cache(maxsize=1)
def kept(name: str, fingerprint: bytes | None, device: Any = None, dtype: Any = None) -> "Codec":
    """A user's registry can give the name to other weights, so the fingerprint is in the key."""
    from zoo.registry.loading import load_codec

    return load_codec(name, device, dtype, None)


def for_budget(max_bytes: int, pixels: int, size_with: Callable[[str], int]) -> str:
    """The one whose usual file for this picture is nearest the budget, so least has to give.

    `size_with` compresses the picture once, which shows how much busier than usual it is.
    """
    candidates = [entry for entry in catalog.entries() if entry.for_budgets]

    def nearest(bpp: float) -> catalog.Entry:
        return min(candidates, key=lambda entry: abs(math.log(entry.bpp / bpp)))

    guess = nearest(8 * max_bytes / pixels)
    return nearest(guess.bpp * max_bytes / size_with(guess.name)).name
