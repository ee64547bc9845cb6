"""ELIC (He et al., 2022), as compressai builds it. No weights are published, so they are yours."""

from functools import lru_cache
from pathlib import Path
from typing import Any

import torch
from PIL import Image
from torch import Tensor
from xxhash import xxh3_64_digest

from zoo.components.anchors.learned import LearnedAnchor
from zoo.components.quiet_imports import Elic2022Official
from zoo.errors import ZooError
from zoo.io import pretrained
from zoo.io.pickles import read_release

_MARK_BYTES = 2


@lru_cache(maxsize=8)
def _mark(weights: Path) -> bytes:
    return xxh3_64_digest(weights.read_bytes())[:_MARK_BYTES]


class Elic(LearnedAnchor):
    qualities = range(1, 9)
    string_count = 11  # two for each of five slices, and the side information

    def _weights(self, quality: int) -> Path:
        listed = pretrained.listed().get(self.name)
        if not (listed and (found := sorted(listed.fetch().glob(f"{quality}.*")))):
            raise ZooError(
                f"ELIC has no published weights. Put yours in a folder as {quality}.pth, and add "
                "`pretrained: {elic: {source: THAT_FOLDER}}` to your registry."
            )
        return found[0]

    def fetch(self) -> None:
        self._weights(self.default_quality)

    def build(self, quality: int) -> Any:
        state = read_release(path := self._weights(quality), "state_dict")
        try:
            sizes = (len(state[f"g_a.{layer}.weight"]) for layer in (0, 13))
            model = Elic2022Official(*sizes)
            model.load_state_dict(state)
        except (KeyError, RuntimeError, AssertionError) as error:
            raise ZooError(f"{path} is not compressai's elic2022-official: {error}") from error
        return model

    def encode(self, picture: Image.Image, quality: int) -> bytes:
        return _mark(self._weights(quality)) + super().encode(picture, quality)

    def decode(self, payload: bytes, size: tuple[int, int], quality: int | None) -> Image.Image:
        if payload[:_MARK_BYTES] != _mark(path := self._weights(quality or 0)):
            raise ZooError(f"Other ELIC weights than {path} wrote this file. Get the sender's.")
        return super().decode(payload[_MARK_BYTES:], size, quality)

    def strings(self, model: Any, image: Tensor) -> list[bytes]:
        return [string for (string,) in model.compress(image)["strings"]]

    def image(self, model: Any, strings: list[bytes], height: int, width: int) -> Tensor:
        shape = {
            "y": [torch.Size([group, height // 16, width // 16]) for group in model.groups],
            "hyper": torch.Size([height // 64, width // 64]),
        }
        return model.decompress([[string] for string in strings], shape)["x_hat"]
