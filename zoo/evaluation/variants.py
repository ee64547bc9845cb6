"""`zoo benchmark --set`: each model under every combination of some settings."""

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

from zoo.config import parse_overrides
from zoo.errors import ZooError
from zoo.registry.choice import DECODING_OPTIONS


class Variant(NamedTuple):
    words: tuple[str, ...]  # each is key=value

    def only(self, keys: Sequence[str], present: bool = True) -> "Variant":
        return Variant(tuple(w for w in self.words if (w.partition("=")[0] in keys) == present))

    def label(self, name: str) -> str:
        return " ".join([name, *self.words])

    @property
    def decoding(self) -> dict[str, Any]:
        return parse_overrides(self.only(DECODING_OPTIONS).words)

    @property
    def encoding(self) -> dict[str, Any]:
        given = parse_overrides(self.only(DECODING_OPTIONS, False).words)
        return {key: value for key, value in given.items() if key != "model"}

    @property
    def config(self) -> dict[str, Any]:
        return dict(parse_overrides(self.words).get("model", {}))


def variants(settings: Sequence[str]) -> list[Variant]:
    choices = []
    for setting in settings:
        key, _, values = setting.partition("=")
        if not (key and values) or key == "model":
            raise ZooError(f"--set has {setting!r}. Write key=value, or key=one,another.")
        choices.append([f"{key}={value}" for value in dict.fromkeys(values.split(","))])
    return [Variant(words) for words in product(*choices)]
