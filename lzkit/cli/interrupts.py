"""Ends the process promptly on a signal, leaving no temporary file."""

import os
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn, TypeVar

T = TypeVar("T")

_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]

unfinished_files: set[str] = set()
unfinished_lock = threading.RLock()
"""Held while a temporary file is made and noted, so that none appears after the others are removed."""


class Interrupted(BaseException):
    def __init__(self, number: int) -> None:
        self.signal = number


def _interrupt(number: int, _frame: object) -> NoReturn:
    for other in _SIGNALS:
        signal.signal(other, signal.SIG_IGN)  # a second Ctrl-C must not cut the cleaning short
    raise Interrupted(number)


def catch_signals() -> None:
    for number in _SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, _interrupt)


def die_of(number: int) -> NoReturn:
    """Dying of the signal itself is what tells a shell to stop its script or loop too."""
    unfinished_lock.acquire()
    for path in unfinished_files:
        with suppress(OSError):
            os.unlink(path)
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    os._exit(128 + number)


def interruptibly(work: Callable[[], T]) -> T:
    """Python hears of signals only on the main thread and only between calls into C, so a kernel must run elsewhere."""
    results: list[T] = []
    errors: list[BaseException] = []

    def run() -> None:
        try:
            results.append(work())
        except BaseException as error:
            errors.append(error)

    worker = threading.Thread(target=run, daemon=True)
    try:
        worker.start()
    except RuntimeError:  # no room for a thread
        return work()
    while worker.is_alive():
        worker.join(0.1)
    if errors:
        raise errors[0]
    return results[0]
