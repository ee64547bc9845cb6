"""Turns plain settings into typed config objects, refusing what does not fit."""

import re
from collections.abc import Sequence
from dataclasses import fields, is_dataclass
from difflib import get_close_matches
from typing import Any, TypeVar, cast

from omegaconf import OmegaConf
from omegaconf.errors import ConfigKeyError, OmegaConfBaseException
from yaml import YAMLError

from zoo.errors import ZooError

T = TypeVar("T")


def literal(value: Any) -> Any:
    """Escape `${`, so that a downloaded config cannot call resolvers such as `oc.env`."""
    if isinstance(value, dict):
        return {key: literal(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [literal(item) for item in value]
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", value) if isinstance(value, str) else value


def parse_config(schema: type[T], values: Any, source: str) -> T:
    """Build the dataclass `schema`. Only a DictConfig is interpolated; a dict is taken as is."""
    try:
        merged = OmegaConf.merge(OmegaConf.structured(schema), literal(values))
        return cast(T, OmegaConf.to_object(merged))
    except OmegaConfBaseException as error:
        key, cause = error.full_key or "a setting", str(error).splitlines()[0]
        if "missing mandatory value" in cause.lower():
            raise ZooError(f"{source}: {key} has no value. Add {key}=...") from error
        if isinstance(error, ConfigKeyError) and is_dataclass(error.object_type):
            known = [field.name for field in fields(error.object_type)]
            nearest = get_close_matches(str(error.key), known, 1, cutoff=0)[0]
            raise ZooError(
                f"{source}: {key} is not a setting. Did you mean "
                f"{key.removesuffix(str(error.key))}{nearest}?"
            ) from error
        raise ZooError(f"{source}: {key} is not valid: {cause}") from error


def parse_overrides(overrides: Sequence[str]) -> dict[str, Any]:
    """`key=value` arguments as nested settings."""
    for override in overrides:
        if "=" not in override:
            raise ZooError(f"{override!r} is not an override. Write key=value.")
    try:
        return cast(dict[str, Any], OmegaConf.to_container(OmegaConf.from_dotlist(list(overrides))))
    except (OmegaConfBaseException, YAMLError) as error:
        raise ZooError(f"An override could not be read: {error}") from error
