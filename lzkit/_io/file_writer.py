"""File objects that compress what is written to them."""

import codecs
import errno
import io
import sys
import threading
from collections.abc import Iterable
from contextlib import suppress
from types import TracebackType
from typing import Any, BinaryIO

from lzkit._contract.buffers import Buffer, Chunk, flat_view
from lzkit._io.compressing import Encoder


def write_fully(file: Any, pieces: Iterable[Chunk]) -> None:
    """Writes on after a short write."""
    for piece in pieces:
        rest = memoryview(piece)
        while rest:
            count = file.write(piece if len(rest) == len(piece) and type(piece) is bytes else rest)
            if count == 0 or (count is None and isinstance(file, io.RawIOBase)):
                raise BlockingIOError(errno.EAGAIN, "lzkit needs a blocking file")
            rest = rest[len(rest) if count is None else count :]  # many hand-made files return nothing


class FileWriter(io.BufferedIOBase):
    mode = "wb"
    _STEP = 64 << 20  # of a huge write, only this much is compressed before any is passed on

    def __init__(self, file: Any, owned: bool, encoder: Encoder) -> None:
        self._file = file
        self._owned = owned
        self._encoder = encoder
        self._lock = threading.RLock()
        self._position = 0
        self._failed = False

    @property
    def name(self) -> Any:
        return self._file.name

    def writable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def write(self, data: Buffer) -> int:
        view = flat_view(data)
        with self._lock:
            if self.closed or self._failed:
                raise ValueError("the file is closed" if self.closed else "an earlier write to this file failed")
            self._failed = True
            for start in range(0, len(view), self._STEP):
                write_fully(self._file, self._encoder.write(view[start : start + self._STEP]))
            self._failed = False
            self._position += len(view)
        return len(view)

    def flush(self) -> None:
        """Passes on the finished blocks. It cuts none short, so that the file does not depend on when it is called."""
        super().flush()
        if hasattr(self._file, "flush") and not getattr(self._file, "closed", False):
            self._file.flush()

    def close(self) -> None:
        self._end(whole=True)

    def abandon(self) -> None:
        with suppress(Exception):  # the exception that brought us here is the one to report
            self._end(whole=False)

    def _end(self, whole: bool) -> None:
        with self._lock:
            if self.closed:
                return
            try:
                if whole and not self._failed:
                    write_fully(self._file, self._encoder.write(memoryview(b""), last=True))
                else:
                    write_fully(self._file, self._encoder.abandon())
            finally:
                try:
                    super().close()
                finally:
                    if self._owned:
                        self._file.close()

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        (self.abandon if kind else self.close)()


def text_writer(
    file: BinaryIO, continues: bool, encoding: str, errors: str | None, newline: str | None
) -> io.TextIOWrapper:
    """Writes the byte-order mark itself: over a file that cannot seek, `io` would drop or repeat it."""
    order = f"{sys.byteorder[0]}e"
    marked = {"utf-16": f"utf-16-{order}", "utf-32": f"utf-32-{order}", "utf-8-sig": "utf-8"}
    unmarked = marked.get(codecs.lookup(encoding).name)
    writer = _TextWriter(file, unmarked or encoding, errors, newline)
    if unmarked and not continues:
        writer.write("\ufeff")
    return writer


class _TextWriter(io.TextIOWrapper):
    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if kind and not self.closed and isinstance(self.buffer, FileWriter):
            with suppress(Exception):
                self.flush()
            self.buffer.abandon()
        self.close()
