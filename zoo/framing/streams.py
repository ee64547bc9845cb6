"""A caller's stream of pictures or files: its checks, and reading it beside the networks."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TYPE_CHECKING, Any, TypeVar

from zoo.errors import ZooError

if TYPE_CHECKING:
    from PIL import Image

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def check_stream(items: Any) -> None:
    if isinstance(items, str | bytes | bytearray | os.PathLike) or not isinstance(items, Iterable):
        raise ZooError(f"Expected a list or other iterable, not one {type(items).__name__}.")


def read_item(item: Any) -> tuple["Image.Image", dict[str, Any]]:
    """A picture, and its own options."""
    from zoo.io.images import read_image  # too slow an import for `zoo --help`

    own = dict(item) if isinstance(item, Mapping) else {"image": item}
    if "image" not in own:
        raise ZooError(f"An item has no `image`, only: {', '.join(map(str, own))}.")
    return read_image(own.pop("image")), own


def ahead(
    function: Callable[[_Item], _Result], items: Iterable[_Item], depth: int = 2
) -> Iterator[_Result]:
    """`map`, in a thread that works on up to `depth` items beyond the one that is asked for."""
    pool, pending = ThreadPoolExecutor(1), deque[Future[_Result]]()
    source, fault = iter(items), None
    try:
        while True:
            try:
                pending.append(pool.submit(function, next(source)))
            except StopIteration:
                break
            except Exception as error:  # what came before it is still due
                fault = error
                break
            while pending and (len(pending) > depth or pending[0].done()):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
        if fault:
            raise fault
    finally:
        pool.shutdown(cancel_futures=True)
