"""A bundled model for many rates as an anchor: a learned codec that needs no download."""

from functools import cached_property
from typing import Any

from PIL import Image

from zoo.bitstream.container import unpack
from zoo.bitstream.range_coding import invalid_payload
from zoo.components.anchors.base import Anchor
from zoo.errors import ZooError

BUNDLED_MODELS = ("onestep-nano",)  # full names, whose weights never change


class BundledAnchor(Anchor):
    """The payload is the model's own .zic file."""

    learned, qualities, default_quality = True, range(101), 75

    @cached_property
    def _codec(self) -> Any:
        from zoo.registry.loading import load_codec

        return load_codec(self.name, None, None, None)

    def encode(self, picture: Image.Image, quality: int) -> bytes:
        return self._codec.compress(picture, quality=quality)

    def decode(self, payload: bytes, size: tuple[int, int], quality: int | None) -> Image.Image:
        try:
            file = unpack(payload)
        except ZooError as error:
            raise invalid_payload(f"it holds no {self.name} picture") from error
        if (file.width, file.height) != size:
            raise invalid_payload(f"its {self.name} picture has the wrong size")
        return self._codec.decompress(payload)
