"""Overlaps reading and writing with the networks."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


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
