"""The methods that a recipe or checkpoint can name: zoo's own, and those that the user installed.

A name only ever selects among these. It is never a path to import.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import is_dataclass
from importlib.metadata import entry_points

from zoo.codec.codec import Codec
from zoo.errors import ZooError
from zoo.methods.assr_eic import ASSREIC
from zoo.methods.diffeic import DiffEIC, GradedDiffEIC
from zoo.methods.mridc import MRIDC
from zoo.methods.onestep import OneStep
from zoo.methods.perco import PerCo
from zoo.methods.resulic import GradedResULIC, ResULIC

GROUP = "zoo.methods"
_OTHER_TASKS = ("autoencoder", "denoiser", "restorer")
_SUPPLIED = ("losses", "analyse", "write", "read", "guide")
_GRADED: dict[str, type[Codec]] = {kind.method: kind for kind in (GradedResULIC, GradedDiffEIC)}


class _Methods(Mapping[str, type[Codec]]):
    """An entry point is loaded only when its method is asked for."""

    def __init__(self) -> None:
        own: list[type[Codec]] = [ResULIC, PerCo, DiffEIC, ASSREIC, MRIDC, OneStep]
        self._known = {kind.method: kind for kind in own}

    def __iter__(self) -> Iterator[str]:
        return iter(dict.fromkeys([*self._known, *sorted(entry_points(group=GROUP).names)]))

    def __len__(self) -> int:
        return len(list(iter(self)))

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and (name in self._known or name in list(iter(self)))

    def __getitem__(self, name: str) -> type[Codec]:
        if name not in self._known:
            self._load(name)
        return self._known[name]

    def configured(self, name: str, settings: Mapping[str, object]) -> type[Codec]:
        """`grading` chooses the design for many rates, in a method that has two."""
        return _GRADED[name] if name in _GRADED and "grading" in settings else self[name]

    def _load(self, name: str) -> None:
        for point in entry_points(group=GROUP, name=name):
            try:
                kind = point.load()
            except Exception as error:
                raise ZooError(
                    f"The method {name!r}, {point.value}, failed to load: {error!r}"
                ) from error
            if getattr(kind, "method", None) != name:
                raise ZooError(
                    f'The entry point {point.value} needs a Codec with method = "{name}".'
                )
            self.register(kind)

    def named(self, name: object, source: str) -> type[Codec]:
        if name not in self:
            raise ZooError(
                f"{source} is {name!r}, which is not installed. Use one of: {', '.join(self)}; or "
                "install the package that has it, or import the module that registers it."
            )
        return self[str(name)]

    def register(self, kind: type[Codec]) -> None:
        if not (isinstance(kind, type) and issubclass(kind, Codec)):
            raise ZooError(f"{kind!r} is not a subclass of zoo.Codec.")
        name = getattr(kind, "method", None)
        if not (isinstance(name, str) and re.fullmatch(r"\w[\w.-]*", name)):
            raise ZooError(f'{kind.__name__} needs a name, as in method = "my-codec".')
        if missing := [job for job in _SUPPLIED if getattr(kind, job) is getattr(Codec, job)]:
            raise ZooError(f"{kind.__name__} must supply: {', '.join(missing)}.")
        if not (is_dataclass(kind.Config) and "__dataclass_fields__" in vars(kind.Config)):
            raise ZooError(f"{kind.__name__}.Config must be a @dataclass.")
        earlier = self._known.get(name, kind)  # a notebook's cell may run twice
        is_same = (earlier.__module__, earlier.__qualname__) == (kind.__module__, kind.__qualname__)
        if name in _OTHER_TASKS or not is_same:
            raise ZooError(f"The name {name!r} is taken. Give {kind.__name__} another `method`.")
        self._known[name] = kind


METHODS = _Methods()
