"""The one error type, and the one warning type, that users see."""

import sys
import traceback
import warnings
from collections.abc import Callable, Collection
from numbers import Integral, Real
from typing import Any, TypeVar

_Result = TypeVar("_Result")
_ON_THE_WAY = ("zoo", "contextlib", "torch")


class ZooError(Exception):
    """A refusal. The message names the cause and the remedy."""


class ZooWarning(UserWarning):
    """The work goes on, but not quite as asked: transparency was left out, for example."""


def warn(message: str) -> None:
    """Charged to the caller's own line, since Python shows a warning once for each line."""
    frames = (frame for frame, _ in traceback.walk_stack(sys._getframe()))
    packages = (frame.f_globals.get("__name__", "").partition(".")[0] for frame in frames)
    level = next((n for n, name in enumerate(packages, 1) if name not in _ON_THE_WAY), 2)
    warnings.warn(message, ZooWarning, stacklevel=level)


def caught(function: Callable[..., _Result], *arguments: Any) -> _Result | ZooError:
    """For jobs in which one refusal must not stop the rest."""
    try:
        return function(*arguments)
    except ZooError as error:
        return error


def check_choice(name: str, value: Any, choices: Collection[str]) -> None:
    if not (isinstance(value, str) and value in choices):
        raise ZooError(f"{name} is {value!r}. Use one of: {', '.join(choices)}.")


def check_number(
    name: str, value: Any, low: float, high: float = float("inf"), whole: bool = False
) -> None:
    is_number = isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
    if not (is_number and low <= value <= high and abs(value) < float("inf")):
        limits = f"from {low:g} " + ("up" if high == float("inf") else f"to {high:g}")
        raise ZooError(f"{name} is {value!r}. Use a {'whole ' * whole}number {limits}.")
