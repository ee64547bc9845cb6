"""Turns a scheduler's signal into a request to save and stop."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from lightning import Trainer

from zoo.errors import ZooError

_NAMES = ("SIGTERM", "SIGUSR1", "SIGUSR2", "SIGHUP", "SIGINT")
_SIGNALS = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]


class Stopped(ZooError):
    def __init__(self) -> None:
        super().__init__("The job was told to stop, and has saved. Repeat the command to resume.")


@contextmanager
def stop_requests(trainer: Trainer) -> Iterator[threading.Event]:
    """The event is set by any of the signals. A second Ctrl-C does not wait."""
    requested = threading.Event()

    def request(number: int, _: Any) -> None:
        if number == signal.SIGINT and requested.is_set():
            raise KeyboardInterrupt
        requested.set()

    # Lightning's handler talks to other processes, in the middle of whatever this one was saying
    # to them. Its loop then ends the step unsaved.
    trainer._signal_connector.register_signal_handlers = lambda: None  # type: ignore[method-assign]
    may_handle = threading.current_thread() is threading.main_thread()
    heeded = [n for n in _SIGNALS if may_handle and signal.getsignal(n) != signal.SIG_IGN]
    usual = {number: signal.signal(number, request) for number in heeded}
    try:
        yield requested
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler or signal.SIG_DFL)


def ignore_in_worker(_: int) -> None:
    """Schedulers signal every process, and a worker's death would end the run before it saves."""
    for number in _SIGNALS:
        signal.signal(number, signal.SIG_IGN)
