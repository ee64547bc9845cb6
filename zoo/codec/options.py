"""The keyword arguments of `compress`, which differ between methods."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, TypeVar

from zoo.components.text.sources import CaptionerSource
from zoo.errors import ZooError, check_number


@dataclass(frozen=True)
class Options:
    caption: str | None = None
    captioner: CaptionerSource | None = None
    optimize_prompt: int = 0  # steps of the perceptual fidelity optimiser
    clip: str | os.PathLike[str] | None = None  # the CLIP model of its auxiliary loss

    def __post_init__(self) -> None:
        if not isinstance(self.caption, str | None):
            raise ZooError(f"caption is {self.caption!r}. Give text.")
        if self.caption and any("\ud800" <= letter <= "\udfff" for letter in self.caption):
            raise ZooError("caption is not valid Unicode. Check the terminal's or file's encoding.")
        check_number("optimize_prompt", self.optimize_prompt, 0, whole=True)
        if self.clip is not None and not self.optimize_prompt:
            raise ZooError("clip is used only by the prompt optimiser. Set optimize_prompt too.")


TEXT_OPTIONS = frozenset(field.name for field in fields(Options))
_Options = TypeVar("_Options", bound=Options)


def parse_options(
    kind: type[_Options], given: Mapping[str, Any], model: str, text: bool
) -> _Options:
    known = [field.name for field in fields(kind) if text or field.name not in TEXT_OPTIONS]
    given = {name: value for name, value in given.items() if value is not None}
    if unknown := [name for name in given if name not in known]:
        raise ZooError(
            f"{model} takes no {unknown[0]}. Its options are: {', '.join(['max_bytes', *known])}."
        )
    return kind(**given)
