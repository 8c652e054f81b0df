"""Reading a file of any format front to back: what `decompress`, `open` and the commands share."""

import errno
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Protocol

from lzkit._contract.buffers import Chunk
from lzkit._contract.file_format import Format, FormatReader, end_input
from lzkit._contract.parameters import whole_number
from lzkit._io.sniffing import can_tell, sniff
from lzkit._io.threads import run_in_order
from lzkit._registry import installed
from lzkit.container import layout
from lzkit.container.frames import Block, BlockDecoder
from lzkit.container.reader import read_members

FOREIGN_CHUNK = 256 << 10
_UNLIMITED = 2**63 - 1


class Readable(Protocol):
    def read(self, size: int, /) -> bytes | None: ...


def checked_limit(max_output: int | None) -> int:
    return _UNLIMITED if max_output is None else min(whole_number("max_output", max_output, 0), _UNLIMITED)


def read_fully(file: Readable, count: int) -> bytes:
    """Reads on after a short read: fewer bytes mean the end of the file."""
    parts = []
    while count:
        part = file.read(count)
        if part is None:
            raise BlockingIOError(errno.EAGAIN, "lzkit needs a blocking file")
        if isinstance(part, str):
            raise TypeError("the compressed file must be opened in binary mode")
        if not part:
            break
        parts.append(part)
        count -= len(part)
    return b"".join(parts)


class Source:
    """A file whose format has been found. `read` starts again from its first byte."""

    def __init__(self, file: Readable) -> None:
        self._file = file
        self._head = read_fully(file, layout.MARKER_SIZE)
        while not can_tell(self._head) and (more := read_fully(file, 1)):
            self._head += more
        self.format = sniff(self._head)

    def read(self, count: int) -> bytes:
        head, self._head = self._head[:count], self._head[count:]
        return head + read_fully(self._file, count - len(head))

    def chunks(self, threads: int, implementation: str | None) -> Iterator[Chunk]:
        """The decoded data. No chunk is empty."""
        if self.format:
            return foreign_chunks(start_reader(self.format, implementation), self.read)
        tasks = (partial(decoder.decode, block) for decoder, block in blocks_of(self.read, implementation))
        return run_in_order(tasks, threads)


def blocks_of(read: Callable[[int], Chunk], implementation: str | None) -> Iterable[tuple[BlockDecoder, Block]]:
    """Refuses a member whose codec is missing even if it has no coded block, so that the data does not decide that."""
    for decoder, block in read_members(read, implementation):
        decoder.require_codec()
        if block:
            yield decoder, block


def start_reader(foreign: Format, implementation: str | None) -> FormatReader:
    return foreign.reader(installed().find(foreign.codec, implementation).codec)


def foreign_chunks(reader: FormatReader, read: Callable[[int], bytes]) -> Iterator[Chunk]:
    while data := read(FOREIGN_CHUNK):
        reader.feed(data)
        while chunk := next_foreign_chunk(reader):
            yield chunk
    end_input(reader)
    while chunk := next_foreign_chunk(reader, 4096):
        yield chunk
    reader.finish()


def next_foreign_chunk(reader: FormatReader, size: int = FOREIGN_CHUNK) -> memoryview:
    buffer = memoryview(bytearray(size))
    return buffer[: reader.readinto(buffer)]
