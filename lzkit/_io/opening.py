"""`lzkit.open`."""

import builtins
import io
import os
from functools import partial
from typing import IO, Any, BinaryIO, Literal, TextIO, TypeAlias, TypedDict, Unpack, cast, overload

from lzkit._contract.codec import Codec
from lzkit._contract.errors import ParameterError
from lzkit._contract.parameters import Params
from lzkit._io.compressing import WriteOptions, format_for_name
from lzkit._io.decompressing import Source, checked_limit
from lzkit._io.file_reader import RawReader, is_seekable, read_at, size_of
from lzkit._io.file_writer import FileWriter, text_writer
from lzkit._io.threads import thread_count
from lzkit.container.index import read_last_member

File: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes] | IO[bytes] | io.IOBase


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
def open(
    file: File, mode: Literal["r", "rb", "w", "wb", "x", "xb", "a", "ab"] = "rb", **options: Unpack[_Options]
) -> BinaryIO: ...
@overload
def open(file: File, mode: Literal["rt", "wt", "xt", "at"], **options: Unpack[_Options]) -> TextIO: ...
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
    As in a plain file, it may seek past the end. A writer that leaves its `with` block by any exception, `SystemExit`
    too, leaves a file that readers refuse as incomplete; `lzkit recover` saves its data. As with `lzma.open`, `flush`
    does not end a block, so data is safe from a crash only once the file is closed. For a log, append and close.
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
    path = os.fsdecode(file) if isinstance(file, str | bytes | os.PathLike) else None
    if path is None and not hasattr(file, "read" if action == "r" else "write"):
        raise TypeError(f"file must be a path or a binary file object, not {type(file).__name__}")

    def opened() -> Any:
        return file if path is None else builtins.open(path, action + "b")

    if action == "r":
        threads, limit = thread_count(threads), checked_limit(max_output)
        reader = io.BufferedReader(RawReader(opened(), path is not None, threads, limit, implementation), 64 << 10)
        return io.TextIOWrapper(reader, encoding, errors, newline) if kind == "t" else reader
    format = format or format_for_name(path or "")
    encoder = WriteOptions.checked(codec, params, level, block_size, threads, format, implementation, verify).start()
    if action == "a":
        _check_appendable(path, format)
    target = opened()
    continues = action == "a" and is_seekable(target) and target.tell() > 0
    writer = cast(BinaryIO, FileWriter(target, path is not None, encoder))
    return writer if encoding is None else text_writer(writer, continues, encoding, errors, newline)


def _check_appendable(path: str | None, format: str) -> None:
    """What is appended to anything but a whole .lzk file could not be read back."""
    if format == "lzk" and path and os.path.isfile(path) and os.path.getsize(path):
        with builtins.open(path, "rb") as existing:
            if foreign := Source(existing).format:
                format = foreign.name
            else:
                read_last_member(partial(read_at, existing, 0), size_of(existing, 0))
    if format != "lzk":
        raise ParameterError(f"a file of format {format} cannot be appended to")
