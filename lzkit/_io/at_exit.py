"""Sees to writers that are still open when the program ends."""

import atexit
import os
from contextlib import ExitStack
from typing import Protocol
from weakref import WeakKeyDictionary


class Writer(Protocol):
    def finish_for_exit(self) -> None: ...


_writers: WeakKeyDictionary[Writer, None] = WeakKeyDictionary()  # in order of opening
_watching: int | None = None  # the process; a child of `multiprocessing` may have lost its parent's handlers


class _LastHandler:
    """`atexit` lets go of its handlers when all have run, so this comes after those that write a last line."""

    due = False

    def __call__(self) -> None:
        self.due = True

    def __del__(self) -> None:
        if self.due:
            with ExitStack() as stack:  # outer layers first, and one's failure stops no other
                for reference in _writers.keyrefs():
                    if (writer := reference()) is not None:
                        stack.callback(writer.finish_for_exit)


def watch(writer: Writer) -> None:
    global _watching
    if _watching != os.getpid():
        _watching = os.getpid()
        atexit.register(_LastHandler())
    _writers[writer] = None
