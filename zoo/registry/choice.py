"""The checkpoint to use when the caller holds none."""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from zoo.registry import catalog

if TYPE_CHECKING:
    from zoo.codec.codec import Codec

DEFAULT_MODEL = "onestep"
TEXT_MODEL = "resulic-0.02bpp"  # for text or a backbone, which a default need not take
# The same as codec.options.TEXT_OPTIONS, which the small install lacks.
TEXT_OPTIONS = ("caption", "captioner", "optimize_prompt", "clip")
DECODING_OPTIONS = ("steps", "seed", "guidance", "sampler", "realism")  # of `decompress`


@lru_cache(maxsize=1)
def kept(name: str, fingerprint: bytes | None, device: Any = None, dtype: Any = None) -> "Codec":
    """A user's registry can give the name to other weights, so the fingerprint is in the key."""
    from zoo.registry.loading import load_codec

    return load_codec(name, device, dtype, None)


def default_model(options: Mapping[str, Any]) -> str:
    needs_text_model = any(options.get(key) is not None for key in (*TEXT_OPTIONS, "backbone"))
    return TEXT_MODEL if needs_text_model else DEFAULT_MODEL


def for_options(options: Mapping[str, Any]) -> str | None:
    """None where it depends on the picture, which is for `for_budget` to weigh."""
    name = default_model(options)
    serves_many_rates = any(entry.bpp_range for entry in catalog.matching(name))
    return name if options.get("max_bytes") is None or serves_many_rates else None


def for_budget(max_bytes: int, pixels: int, size_with: Callable[[str], int]) -> str:
    """The one whose usual file for this picture is nearest the budget, so least has to give.

    `size_with` compresses the picture once, which shows how much busier than usual it is.
    """
    candidates = [entry for entry in catalog.entries() if entry.for_budgets]

    def nearest(bpp: float) -> catalog.Entry:
        return min(candidates, key=lambda entry: abs(math.log(entry.bpp / bpp)))

    guess = nearest(8 * max_bytes / pixels)
    return nearest(guess.bpp * max_bytes / size_with(guess.name)).name
