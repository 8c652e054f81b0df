"""`lzkit.open`."""

import io
import os
from typing import (
    IO,
    TYPE_CHECKING,
    Any,
    BinaryIO,
    Literal,
    NamedTuple,
    TextIO,
    TypeAlias,
    TypedDict,
    Unpack,
    cast,
    overload,
)

from lzkit._contract.codec import Codec
from lzkit._contract.errors import ParameterError
from lzkit._contract.parameters import Params
from lzkit._io.compressing import FlushModes, WriteOptions, format_for_name
from lzkit._io.decompressing import Source, checked_limit
from lzkit._io.file_reader import RawReader
from lzkit._io.file_writer import FileWriter, TextWriter, WrappableWriter
from lzkit._io.reader_layers import layered
from lzkit._io.sink import Sink
from lzkit._io.stream import Stream, open_to_read
from lzkit._io.threads import thread_count
from lzkit.container.index import read_last_member

File: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes] | IO[bytes] | io.IOBase


if TYPE_CHECKING:

    class BinaryWriter(FlushModes, BinaryIO):
        def flush(self, mode: int | None = None) -> None: ...

    class TextualWriter(FlushModes, TextIO):
        def flush(self, mode: int | None = None) -> None: ...


class HandedOver(NamedTuple):
    """A file that is closed with ours, from a library that puts its own text layer on top."""

    file: Any


class _Options(TypedDict, total=False):
    codec: str | Codec | None
    params: Params | None
    level: int | None
    block_size: int | None
    threads: int
    format: str | None
    implementation: str | None
    verify: bool | None
    max_output: int | None
    encoding: str | None
    errors: str | None
    newline: str | None


@overload
def open(file: File, mode: Literal["r", "rb"] = "rb", **options: Unpack[_Options]) -> BinaryIO: ...
@overload
def open(file: File, mode: Literal["rt"], **options: Unpack[_Options]) -> TextIO: ...
@overload
def open(file: File, mode: Literal["w", "wb", "x", "xb", "a", "ab"], **options: Unpack[_Options]) -> "BinaryWriter": ...
@overload
def open(file: File, mode: Literal["wt", "xt", "at"], **options: Unpack[_Options]) -> "TextualWriter": ...
@overload
def open(file: File, mode: str, **options: Unpack[_Options]) -> IO[Any]: ...
def open(
    file: File,
    mode: str = "rb",
    *,
    codec: str | Codec | None = None,
    params: Params | None = None,
    level: int | None = None,
    block_size: int | None = None,
    threads: int = 1,
    format: str | None = None,
    implementation: str | None = None,
    verify: bool | None = None,
    max_output: int | None = None,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
) -> IO[Any]:
    """Open a compressed file, as `gzip.open` does.

    A reader can seek if the file under it can; in a .lzk file that reads only the index and the blocks needed.
    A writer that leaves its `with` block by an error leaves a new file that readers refuse as incomplete, and takes an
    append back. Its `flush()` does not end a block, as with `lzma.open`; after `flush(file.FLUSH_FRAME)` a reader gets
    all that was written so far.
    The arguments not listed here are those of `compress`, and are ignored when reading.

    Args:
        file: A path, or a binary file object, which is used from its present position and left open.
        mode: `r`, `w`, `x` or `a`, followed by `b` (the default) or `t` for text.
        threads: How many blocks are worked on at once; 0 for all cores.
        format: What to write. None goes by the path's suffix, and otherwise writes `lzk`. Readers go by the magic.
        implementation: Which implementation of the codec to use, as in `get_codec`.
        max_output: Reading beyond this many bytes raises `LimitError`.
        encoding: For text, as in the built-in `open`.
        errors: For text.
        newline: For text.
    """
    action, kind = mode[:1], mode[1:]
    if action not in ("r", "w", "x", "a") or kind not in ("", "b", "t"):
        raise ParameterError(f"mode must be r, w, x or a, then b or t, not {mode!r}")
    if kind == "t":
        # This also refuses wrong ones before a file is emptied.
        encoding = io.TextIOWrapper(io.BytesIO(), io.text_encoding(encoding), errors, newline).encoding
    elif (encoding, errors, newline) != (None, None, None):
        raise ParameterError("encoding, errors and newline need a text mode, such as 'rt'")
    if handed_over := isinstance(file, HandedOver):
        file = file.file
    path = os.fsdecode(file) if isinstance(file, str | bytes | os.PathLike) else None
    if path is None and not hasattr(file, "read" if action == "r" else "write"):
        raise TypeError(f"file must be a path or a binary file object, not {type(file).__name__}")
    owned = handed_over or path is not None
    if action == "r":
        threads, limit = thread_count(threads), checked_limit(max_output)
        stream = Stream(file if path is None else open_to_read(path))
        return layered(RawReader(stream, owned, threads, limit, implementation), encoding, errors, newline)
    format = format or format_for_name(path or "")
    encoder = WriteOptions.checked(codec, params, level, block_size, threads, format, implementation, verify).start()
    if action == "a":
        _check_appendable(path, format)
    # Without a buffer, which a forked child would write a second time.
    sink = Sink(file if path is None else io.FileIO(path, action), owned, action == "a")
    writer = (WrappableWriter if handed_over else FileWriter)(sink, encoder)
    return cast(IO[Any], TextWriter(writer, bool(sink.continues), encoding, errors, newline) if encoding else writer)


def _check_appendable(path: str | None, format: str) -> None:
    """What is appended to anything but a whole .lzk file could not be read back."""
    if format == "lzk" and path and os.path.isfile(path) and os.path.getsize(path):
        with io.FileIO(path) as file:
            if foreign := Source(existing := Stream(file)).format:
                format = foreign.name
            else:
                read_last_member(existing.read_at, existing.measure() or 0)
    if format != "lzk":
        raise ParameterError(f"a file of format {format} cannot be appended to")
