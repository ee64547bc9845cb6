"""The largest picture that is read or decoded."""

import os

from zoo.errors import ZooError

_VARIABLE = "ZOO_MAX_MEGAPIXELS"
_SMALL = 1 << 20


def check_size(width: int, height: int, source: str, padded_area: int = 0) -> None:
    """Refuse an empty or oversized picture, before memory is taken for it.

    Padding can make a very thin picture a hundred times larger, so it is limited too.
    """
    setting = os.environ.get(_VARIABLE, "256")
    try:
        limit = float(setting)
    except ValueError:
        raise ZooError(f"{_VARIABLE} is {setting!r}. Set it to a number.") from None
    if min(width, height) < 1:
        raise ZooError(f"{source} is {width}×{height}. A picture needs at least one pixel.")
    if not max(width * height, padded_area / 2 - _SMALL) <= limit * 1e6:
        once_padded = "" if width * height > limit * 1e6 else " once padded"
        raise ZooError(
            f"{source} is {width}×{height}, over the limit of {limit:g} megapixels{once_padded}. "
            f"Set {_VARIABLE} to raise it."
        )
