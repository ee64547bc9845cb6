"""The checkpoint to use when the caller holds none."""

from collections.abc import Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any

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
