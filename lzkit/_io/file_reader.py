"""The decoded data of a file as a raw stream that can seek."""

import io
from bisect import bisect_right
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

from lzkit._contract.buffers import Chunk
from lzkit._contract.codec import output_limit_error
from lzkit._io.decompressing import Source, read_fully
from lzkit._io.threads import run_in_order
from lzkit.container.frames import BlockDecoder
from lzkit.container.index import Location, locate_blocks

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer


def is_seekable(file: Any) -> bool:
    return bool(file.seekable()) if hasattr(file, "seekable") else hasattr(file, "seek") and hasattr(file, "tell")


def read_at(file: Any, origin: int, offset: int, count: int) -> bytes:
    file.seek(origin + offset)
    return read_fully(file, count)


def size_of(file: Any, origin: int) -> int:
    file.seek(0, io.SEEK_END)
    return int(file.tell()) - origin


class RawReader(io.RawIOBase):
    """Reads front to back until the first seek. Then a .lzk file goes by its index, and any other decodes anew."""

    mode = "rb"

    def __init__(self, file: Any, owned: bool, threads: int, limit: int, implementation: str | None) -> None:
        self._file = file
        self._owned = owned
        self._threads = threads
        self._limit = limit
        self._implementation = implementation
        self._origin: int | None = file.tell() if is_seekable(file) else None
        self._chunks: Iterator[Chunk] | None = None
        self._chunk = memoryview(b"")
        self._chunk_start = self._position = 0
        self._source: Source | None = None
        self._locations: list[Location] | None = None
        self._size: int | None = None
        self._error: BaseException | None = None

    @property
    def name(self) -> Any:
        return self._file.name

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self._origin is not None

    def tell(self) -> int:
        return self._position

    def close(self) -> None:
        self._chunks, self._chunk = None, memoryview(b"")
        super().close()
        if self._owned:
            self._file.close()

    def readinto(self, buffer: "WriteableBuffer") -> int:
        with memoryview(buffer) as target:
            part = self.take(len(target))
            target[: len(part)] = part
            return len(part)

    def readall(self) -> bytes:
        return b"".join(iter(self.take, b""))

    def take(self, most: int | None = None) -> memoryview:
        """The next data without a copy, up to the end of a block. It is empty only at the end."""
        if self._error:
            raise self._error  # a generator that has raised would go on to report a clean end
        try:
            while self._position >= self._chunk_start + len(self._chunk) and self._advance():
                pass
        except BaseException as error:
            self._error, self._chunks, self._chunk = error, None, memoryview(b"")
            raise
        part = self._chunk[self._position - self._chunk_start :][:most]
        self._position += len(part)
        return part

    def _advance(self) -> bool:
        if self._chunks is None:
            self._chunks = self._start()
        chunk = next(self._chunks, None)
        self._chunk_start += len(self._chunk)
        self._chunk = memoryview(chunk or b"")
        if self._chunk_start + len(self._chunk) > self._limit:
            raise output_limit_error(self._limit)
        if chunk is None:
            self._size = self._chunk_start
        return chunk is not None

    def _start(self) -> Iterator[Chunk]:
        self._chunk, self._chunk_start = memoryview(b""), 0
        if self._locations is None:
            return self._rewind().chunks(self._threads, self._implementation)
        first = bisect_right(self._locations, self._position, key=lambda location: location.end)
        self._chunk_start = self._locations[first - 1].end if first else 0
        return self._indexed_chunks(self._locations, first)

    def _rewind(self) -> Source:
        if self._origin is not None:
            self._file.seek(self._origin)
        self._source = Source(self._file)
        return self._source

    def _indexed_chunks(self, locations: list[Location], first: int) -> Iterator[Chunk]:
        fetch = partial(read_at, self._file, self._origin or 0)
        tasks = (
            partial(BlockDecoder(locations[i].header, self._implementation).decode, locations[i].read(fetch))
            for i in range(first, len(locations))
        )
        # Threads read ahead, which a caller who wants only a few bytes should not pay for.
        yield from (task() for _, task in zip(range(2), tasks, strict=False))
        yield from run_in_order(tasks, self._threads)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if self._origin is None:
            raise io.UnsupportedOperation("the compressed file cannot seek")
        if whence not in (io.SEEK_SET, io.SEEK_CUR, io.SEEK_END):
            raise ValueError(f"whence must be 0, 1 or 2, not {whence}")
        target = offset + (0, self._position, 0)[whence]
        if whence == io.SEEK_END:
            target += self._measure(self._origin)
        if target < 0:
            raise ValueError(f"cannot seek to the negative position {target}")
        if self._error or not self._chunk_start <= target <= self._chunk_start + len(self._chunk):
            self._error = None
            if target:
                self._load_index(self._origin)
            if self._locations is not None or target < self._chunk_start or self._chunks is None:
                self._chunks, self._chunk, self._chunk_start = None, memoryview(b""), 0
        self._position = target
        return target

    def _load_index(self, origin: int) -> None:
        if self._locations is None and (self._source or self._rewind()).format is None:
            # The file's position is about to move.
            self._chunks, self._chunk, self._chunk_start = None, memoryview(b""), 0
            self._locations = locate_blocks(partial(read_at, self._file, origin), size_of(self._file, origin))
            self._size = self._locations[-1].end if self._locations else 0

    def _measure(self, origin: int) -> int:
        self._load_index(origin)
        while self._size is None:
            self.take()
        return self._size
