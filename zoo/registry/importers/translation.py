"""Finds our tensors in a release, and accounts for every one of its keys."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch
from omegaconf import OmegaConf
from torch import Tensor

from zoo.components.backbone.sd21 import untrained_sd21
from zoo.config import literal, parse_config
from zoo.errors import ZooError
from zoo.registry.checkpoint import describe_faults, write_checkpoint
from zoo.registry.methods import METHODS


@dataclass(frozen=True)
class Translation:
    renames: Sequence[tuple[str, str]]  # from our names to theirs; applied in turn
    unused: str  # matches the keys that have no effect on coding or decoding

    def their_key(self, name: str) -> str:
        for pattern, replacement in self.renames:
            name = re.sub(pattern, replacement, name)
        return name

    def apply(
        self, release: Mapping[str, Tensor], ours: Mapping[str, Tensor], source: Path
    ) -> tuple[dict[str, Tensor], str]:
        """Return the tensors under our names, and a sentence that accounts for them."""
        keys = {name: self.their_key(name) for name in ours}
        used = {key: tensor for key, tensor in release.items() if not re.search(self.unused, key)}
        if report := describe_faults(used, {keys[name]: tensor for name, tensor in ours.items()}):
            raise ZooError(f"{source} is not the expected release. Tensors: {report}.")
        account = f"{len(used)} tensors imported, {len(release) - len(used)} left out as unused"
        return {name: used[key].to(ours[name].dtype) for name, key in keys.items()}, account

    def write_codec(
        self,
        method: str,
        settings: Sequence[Mapping[str, Any]],
        release: Mapping[str, Tensor],
        source: Path,
        folder: Path,
    ) -> str:
        """Later `settings` win. The backbone is not needed until the checkpoint is loaded."""
        kind = METHODS[method]
        merged = OmegaConf.merge(*(literal(dict(part)) for part in settings))
        config = parse_config(kind.Config, merged, "The settings")
        with torch.device("meta"):
            expected = kind(config, untrained_sd21("sd21-base")).released_state()
        tensors, account = self.apply(release, expected, source)
        write_checkpoint(method, config, tensors, folder)
        return account
