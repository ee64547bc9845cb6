"""Fetches, ahead of time, all that a model will ask for."""

from collections.abc import Collection, Iterator
from dataclasses import fields, is_dataclass
from typing import Any

from zoo.components.anchors import ANCHORS, anchor_named
from zoo.config import parse_config
from zoo.errors import ZooError
from zoo.io import backbones, hub, pretrained
from zoo.registry import catalog
from zoo.registry.checkpoint import CONFIG, read_record
from zoo.registry.loading import locate
from zoo.registry.methods import METHODS

_TRAINING_SETTINGS = ("loss", "pairs")


def _asked_for(config: Any, leave_out: Collection[str]) -> Iterator[str]:
    """Any part of a config may have `downloads`, which names pretrained models."""
    yield from getattr(config, "downloads", list)()
    for field in fields(config):
        if field.name not in leave_out and is_dataclass(part := getattr(config, field.name)):
            yield from _asked_for(part, leave_out)


def _fetch_pretrained(name: str) -> None:
    (anchor_named(name) if name in ANCHORS else pretrained.find(name)).fetch()


def fetch_for(config: Any, training: bool) -> list[str]:
    """Return the names of what a config needs, all of which is then at hand."""
    models = list(dict.fromkeys(_asked_for(config, () if training else _TRAINING_SETTINGS)))
    bases = [
        name for name in [getattr(config, "backbone", backbones.NONE)] if name != backbones.NONE
    ]
    for name in bases:
        backbones.fetch(name)
    for name in models:
        _fetch_pretrained(name)
    return [*bases, *models]


def _fetch_checkpoint(name: str) -> list[str]:
    folder, _ = locate(name)
    record = read_record(folder)
    kind = METHODS.configured(record["method"], record["config"])
    config = parse_config(kind.Config, record["config"], str(folder / CONFIG))
    return [name, *fetch_for(config, training=False)]


def _kind_of(name: str) -> str:
    """Of a folder or a Hub repository, by its configs."""
    source = pretrained.find(name).source
    folder = hub.folder_at(source, (CONFIG, f"unet/{CONFIG}"))
    if (folder / "unet").is_dir():
        return "backbone"
    try:
        read_record(folder)
    except ZooError:
        return "pretrained"
    return "checkpoint"


def fetch(name: str) -> list[str]:
    """A checkpoint with all that it needs, a backbone, or a pretrained model."""
    if catalog.find(name):
        return _fetch_checkpoint(name)
    if name in backbones.sources():
        backbones.fetch(name)
    elif name in pretrained.listed() or (name in ANCHORS and anchor_named(name).learned):
        _fetch_pretrained(name)
    elif (kind := _kind_of(name)) == "checkpoint":
        return _fetch_checkpoint(pretrained.find(name).source)
    elif kind == "backbone":
        backbones.fetch(pretrained.find(name).source)
    else:
        _fetch_pretrained(name)
    return [name]
