"""Weights in the form that the CPU's kernels take, kept from call to call."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from zoo.io.memory import available_bytes

_SHARE_OF_MEMORY = 0.5
_Kept = TypeVar("_Kept")


class PreparedWeights:
    """Layers use it only inside `in_use`, where its owner vouches that no weight has changed."""

    def __init__(self) -> None:
        self.clear()

    def __reduce__(self) -> tuple[Any, ...]:
        return PreparedWeights, ()

    def clear(self) -> None:
        self._kept: dict[Hashable, Any] = {}
        self._room: float | None = None
        self.bytes = 0

    def give_way(self) -> bool:
        """Keep nothing from now on. Return whether that freed any memory."""
        held, self._kept, self._room, self.bytes = self.bytes, {}, 0, 0
        return held > 0

    @contextmanager
    def in_use(self) -> Iterator[None]:
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)

    def get(self, key: Hashable, size: int, prepare: Callable[[], _Kept]) -> _Kept | None:
        if self._room is None:
            self._room = _SHARE_OF_MEMORY * available_bytes()
        if key not in self._kept and self.bytes + size <= self._room:
            self._kept[key] = prepare()
            self.bytes += size
        return self._kept.get(key)


_current = ContextVar[PreparedWeights | None]("prepared weights", default=None)


def kept(key: Hashable, size: int, prepare: Callable[[], _Kept]) -> _Kept | None:
    """None if there is no room for `size` more bytes, or nobody vouches for the weights."""
    store = _current.get()
    return store.get(key, size, prepare) if store else None
