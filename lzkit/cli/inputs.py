"""Input files, taken one at a time so that a bad one does not stop the rest."""

import errno
import os
import stat
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import BinaryIO

from lzkit import LzkitError
from lzkit._io.stream import Stream
from lzkit.cli import terminal
from lzkit.cli.interrupts import interruptibly

STANDARD = "-"


class Input(Stream):
    """An open file that counts what is read, for the progress bar."""

    def __init__(self, path: str, file: BinaryIO) -> None:
        super().__init__(file)
        self.path = path
        self.status = os.fstat(file.fileno())
        self.size = self.status.st_size - file.tell() if stat.S_ISREG(self.status.st_mode) else None
        self.progress = terminal.Progress(label(path), self.size)

    @property
    def is_named_file(self) -> bool:
        return self.path != STANDARD and self.size is not None

    def read_some(self, most: int) -> bytes:
        data = super().read_some(most)
        self.progress.advance(len(data))
        return data

    def refuse_terminal(self) -> None:
        if terminal.is_terminal(self.file):
            raise LzkitError("compressed data is not read from a terminal; give a file")


def label(path: str) -> str:
    return "(stdin)" if path == STANDARD else path


@contextmanager
def opened(path: str) -> Iterator[Input]:
    if path == STANDARD and sys.stdin is None:
        raise OSError(errno.EBADF, "it is closed")
    if path != STANDARD and os.path.isdir(path):  # Windows would say that permission is denied
        raise OSError(errno.EISDIR, os.strerror(errno.EISDIR), path)
    with open(0 if path == STANDARD else path, "rb", buffering=0, closefd=path != STANDARD) as file:
        try:
            yield Input(path, file)
        finally:
            terminal.erase_progress()


def read_whole(path: str) -> bytes:
    with opened(path) as source:
        return bytes(source.file.read())


def for_each(
    paths: Sequence[str], work: Callable[[Input], object], errors: Callable[[str, str], None] | None = None
) -> int:
    """Returns the exit status. `errors` is told each failed path and the reason."""

    def work_on_all() -> int:
        status = 0
        for path in paths or [STANDARD]:
            try:
                with opened(path) as source:
                    work(source)
            except BrokenPipeError:
                raise
            except (LzkitError, OSError, MemoryError) as error:
                status = 1
                terminal.error(terminal.describe(error, label(path)))
                if errors:
                    errors(path, terminal.describe(error))
        return status

    return interruptibly(work_on_all)
