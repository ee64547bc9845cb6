"""Picks the checkpoint for a byte budget."""

import math
from collections.abc import Callable

from zoo.registry import catalog


def for_budget(max_bytes: int, pixels: int, size_with: Callable[[str], int]) -> str:
    """The one whose usual file for this picture is nearest the budget, so least has to give.

    `size_with` compresses the picture once, which shows how much busier than usual it is.
    """
    candidates = [entry for entry in catalog.entries() if entry.for_budgets]

    def nearest(bpp: float) -> catalog.Entry:
        return min(candidates, key=lambda entry: abs(math.log(entry.bpp / bpp)))

    guess = nearest(8 * max_bytes / pixels)
    return nearest(guess.bpp * max_bytes / size_with(guess.name)).name
