"""Tells a caller who asks for something that the checkpoint was not trained for."""

from collections.abc import Mapping
from typing import Any

from zoo.codec.options import TEXT_OPTIONS
from zoo.errors import warn

TrainedFor = dict[str, Any]  # by option: a list of values, or {"from": …, "to": …}


def span(*ends: float) -> dict[str, float]:
    return {"from": min(ends), "to": max(ends)}


def outside(trained_for: TrainedFor, given: Mapping[str, Any]) -> list[str]:
    """A sentence for each such setting."""
    found = []
    if trained_for.get("captions") is False and any(given.get(name) for name in TEXT_OPTIONS):
        found.append("cannot make use of text, so a caption costs bytes for nothing.")
    for name, known in trained_for.items():
        if (value := given.get(name)) is None:
            continue
        is_span = isinstance(known, dict)
        if not (known["from"] <= value <= known["to"] if is_span else value in known):
            words = (
                "{from:g} to {to:g}".format(**known) if is_span else " or ".join(map(str, known))
            )
            found.append(f"was trained for {name} {words}, not {value}. The picture may be worse.")
    return found


def warn_outside(model: str, trained_for: TrainedFor, given: Mapping[str, Any]) -> None:
    for sentence in outside(trained_for, given):
        warn(f"{model} {sentence}")
