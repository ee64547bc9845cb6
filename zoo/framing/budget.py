"""Finds the best file that fits a number of bytes."""

import math
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import Any

from zoo.errors import ZooError, check_number
from zoo.framing.frame import Frame

Fit = Callable[..., bytes]  # a ladder's best file within one budget; takes `fit`'s last options

_WELL_USED = 0.9
_MOST_GUESSES = 6  # then sizes are not rising evenly, and bisection is surer
_ENLARGED_PIXELS = 2_000_000  # beyond this, a larger picture costs more time than it is worth


def check(max_bytes: Any) -> None:
    if max_bytes is not None:
        check_number("max_bytes", max_bytes, 1, whole=True)


def last_that_holds(
    count: int, holds: Callable[[int], bool], guess: Callable[[list[int]], int | None] | None = None
) -> int:
    """The last index that holds, or -1. Sizes rise only roughly, so it is checked.

    It bisects, unless `guess` has a better idea from the indices tried so far.
    """
    low, high = -1, count
    tried: list[int] = []
    while high - low > 1:
        hint = guess(tried) if guess else None
        tried.append(n := (low + high) // 2 if hint is None else min(max(hint, low + 1), high - 1))
        low, high = (n, high) if holds(n) else (low, n)
    return low


def last_within(count: int, size: Callable[[int], int], budget: int, is_steady: bool) -> int:
    """The last size that fits, given that the first does. Steady growth takes fewer trials."""

    def by_growth(tried: list[int]) -> int | None:
        if not 0 < len(tried) < _MOST_GUESSES:
            return None
        before, last = [-1, *tried][-2:]
        growth = math.log(size(last + 1) / size(before + 1)) / (last - before)
        room = math.log((budget + 0.5) / size(last + 1))
        return last + math.floor(room / growth) if growth > 0 else None

    guess = by_growth if is_steady else None
    return 1 + last_that_holds(count - 1, lambda n: size(n + 1) <= budget, guess)


def fit(
    budget: int,
    native: Frame,
    encoder: Callable[[Frame], Callable[[Any], bytes]],
    ladder: Sequence[Any],
    last_resorts: Sequence[Any] = (),
    enlarge: bool = True,
    is_steady: bool = False,
) -> bytes:
    """Use the method's own rates, from fewest bytes to most, and resize only past their ends.

    `last_resorts` are rates below the ladder, for when even the smallest frame is too long, or
    the next frame is too far above the one that fits. `is_steady` says that each rung is about
    the same factor larger than the last.
    """
    in_frame = lru_cache(maxsize=1)(encoder)

    @cache
    def file(frame: Frame, rung: int) -> bytes:
        return in_frame(frame)(ladder[rung])

    def fits(frame: Frame, rung: int) -> bool:
        return len(file(frame, rung)) <= budget

    def best_in(frame: Frame) -> bytes:
        """The lowest rung is known to fit."""
        rung = last_within(len(ladder), lambda n: len(file(frame, n)), budget, is_steady)
        return file(frame, rung)

    frames, top = native.stretched(), len(ladder) - 1
    if not fits(native, 0):
        smaller = [frame for frame in frames if frame.area <= native.area]
        chosen = last_that_holds(len(smaller), lambda index: fits(smaller[index], 0))
        found = [best_in(smaller[chosen])] if chosen >= 0 else []
        if found and (len(found[0]) >= _WELL_USED * budget or chosen == len(smaller) - 1):
            return found[0]
        coarser = [in_frame(smaller[chosen + 1])(rate) for rate in last_resorts]
        if found := found + [data for data in coarser if len(data) <= budget][-1:]:
            return max(found, key=len)
        least = min(map(len, [*coarser, file(smaller[0], 0), file(native, 0)]))
        raise ZooError(
            f"max_bytes is {budget}, but this picture and its options need at least {least} "
            "bytes with this model. Raise it, shorten any caption, or use a lower-rate model."
        )

    best = best_in(native)
    larger = [frame for frame in frames if native.area < frame.area <= _ENLARGED_PIXELS]
    if len(best) >= _WELL_USED * budget or not (enlarge and fits(native, top)):
        return best
    chosen = last_that_holds(len(larger), lambda index: fits(larger[index], top))
    nearby = [frame for frame in larger[max(chosen, 0) : chosen + 2] if fits(frame, 0)]
    return max([best, *map(best_in, nearby)], key=len)
