"""The largest picture that is read or decoded."""

import os

from zoo.errors import ZooError

_VARIABLE = "ZOO_MAX_MEGAPIXELS"


def check_size(width: int, height: int, source: str) -> None:
    """Refuse an empty or oversized picture, before memory is taken for it."""
    setting = os.environ.get(_VARIABLE, "256")
    try:
        limit = float(setting)
    except ValueError:
        raise ZooError(f"{_VARIABLE} is {setting!r}. Set it to a number.") from None
    if min(width, height) < 1:
        raise ZooError(f"{source} is {width}×{height}. A picture needs at least one pixel.")
    if not width * height <= limit * 1e6:
        raise ZooError(
            f"{source} is {width}×{height}, over the limit of {limit:g} megapixels. "
            f"Set {_VARIABLE} to raise it."
        )
