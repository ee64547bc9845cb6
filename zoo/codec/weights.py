"""Which tensors are a codec's own, and the fingerprint that follows them."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any, Self

from torch import Tensor

from zoo.codec.identity import Identity
from zoo.codec.method import Method
from zoo.components.backbone import Backbone
from zoo.components.cpu.prepared import PreparedWeights
from zoo.io.backbones import portable_reference
from zoo.learning.trainable import weights_in_use

CHECKPOINT_VERSION = 1


def checkpoint_record(method: str, config: Any) -> dict[str, Any]:
    """What a checkpoint says beside its tensors."""
    settings = asdict(config) | {"backbone": portable_reference(config.backbone)}
    return {"version": CHECKPOINT_VERSION, "method": method, "config": settings}


class Fingerprinted(Method):
    _identity: Identity | None = None

    def __init__(self, config: Any, backbone: Backbone) -> None:
        super().__init__(config, backbone)
        self.prepared_weights = PreparedWeights()

    def trained_state(self) -> dict[str, Tensor]:
        """Without the backbone, but for what of it is tuned or has been edited."""
        own = {f"backbone.{name}" for name in self.backbone.tuned}
        own |= self._identity.altered if self._identity else set()
        state = self.state_dict().items()
        return {name: t for name, t in state if name in own or not name.startswith("backbone.")}

    def released_state(self) -> dict[str, Tensor]:
        """What a checkpoint holds: the trained tensors, less those that only training uses."""
        left_out = self.training_only()
        return {n: t for n, t in self.trained_state().items() if not n.startswith(left_out)}

    def _weights(self) -> dict[str, Tensor]:
        """All that a file's picture depends on."""
        return {n: t for n, t in weights_in_use(self) if not n.startswith("backbone.fast_decoder.")}

    @property
    def fingerprint(self) -> bytes:
        """SHA-256 of the released weights. Editing any weight changes it, and casting does not."""
        if self._identity is None:
            self._identity = Identity(self._weights(), self.released_state())
        elif self._identity.update(self._weights(), self.released_state):
            self.decoder.forget_prompts()
            self.prepared_weights.clear()
        return self._identity.fingerprint

    def _apply(self, fn: Callable[[Tensor], Tensor], recurse: bool = True) -> Self:
        self.prepared_weights.clear()
        if self._identity is None:
            return super()._apply(fn, recurse)
        _ = self.fingerprint  # an edit must not hide behind the cast
        super()._apply(fn, recurse)
        if any(tensor.is_meta for tensor in self.parameters()):
            self._identity = None
        else:
            self._identity.update(self._weights(), self.released_state, cast=True)
        return self
