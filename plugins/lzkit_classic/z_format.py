"""The .Z file: three bytes of header, then an `lzw-unix` payload."""

from bisect import bisect_right
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from lzkit import (
    Codec,
    Context,
    CorruptDataError,
    Format,
    ParameterError,
    Params,
    TruncatedDataError,
    UnsupportedError,
)
from lzkit_classic import reference
from lzkit_classic.dialect import ABANDON, FINISH, FLUSH, MORE, unix

# Now and not on use: a file may be finished while Python shuts down, when nothing can be imported.
with suppress(ImportError):
    from lzkit_classic import _native

MAGIC = b"\x1f\x9d"
HEADER_SIZE = 3
MAX_BITS_MASK = 0x1F
BLOCK_MODE = 0x80
PART_SIZE = 4 << 20


class _Writer:
    def __init__(self, codec: Codec, context: Context, continues: bool = False) -> None:
        params = context.params
        flags = params["max_bits"] | (BLOCK_MODE if params["block_mode"] else 0)
        self.part_size = PART_SIZE if params["block_mode"] else None
        self.next_part = partial(_Writer, codec, context, continues=True)
        self._header = b"" if continues else MAGIC + bytes([flags])
        self._encode: Callable[[bytes | memoryview, int], bytes]
        if codec.implementation == "native":
            self._encode = partial(_native.encode_some, _native.new_encoder(*unix(params)))
        else:
            self._encode = reference.Encoder(unix(params)).encode

    def _write(self, data: bytes | memoryview, ending: int) -> bytes:
        header, self._header = self._header, b""
        return header + self._encode(data, ending)

    def write(self, data: memoryview) -> bytes:
        return self._write(data, MORE)

    def flush(self) -> bytes:
        """Only the skipping after a Clear brings the stream to a whole byte."""
        if self.part_size is None:
            raise ParameterError("a .Z file without block_mode cannot be flushed before its end")
        return self._write(b"", FLUSH)

    def finish(self) -> bytes:
        return self._write(b"", FINISH)

    def abandon(self) -> bytes:
        return self._write(b"", ABANDON)


class _Reader:
    _decode: Callable[[memoryview, memoryview, bool], tuple[int, int, int]]
    _restart: Callable[[int], None]

    def __init__(self, codec: Codec) -> None:
        self.params: Params = {}
        self._native = codec.implementation == "native"
        self._input = memoryview(b"")
        self._ended = False
        self._decoded = 0
        self._clears = [(0, 0)]  # the position in the data and the offset in the payload, in order

    def feed(self, data: bytes) -> None:
        self._input, self._ended = memoryview(bytes(self._input) + data), False

    def end_input(self) -> None:
        self._ended = True

    def readinto(self, buffer: memoryview) -> int:
        if not self.params:
            if len(self._input) < HEADER_SIZE:
                return 0
            self._start(self._input[HEADER_SIZE - 1])
            self._input = self._input[HEADER_SIZE:]
        while True:
            try:
                consumed, written, clear = self._decode(self._input, buffer, self._ended)
            except CorruptDataError as error:
                error.offset, error.decoded = HEADER_SIZE + (error.bit_offset or 0) // 8, self._decoded
                raise
            self._input = self._input[consumed:]
            self._decoded += written
            if clear > self._clears[-1][1]:
                self._clears.append((self._decoded, clear))
            if written or not clear:
                return written

    def restart(self, position: int, beyond: int = -1) -> tuple[int, int] | None:
        start, offset = self._clears[bisect_right(self._clears, position, key=lambda clear: clear[0]) - 1]
        if start <= beyond:
            return None
        self._input, self._ended, self._decoded = memoryview(b""), False, start
        if not self.params:
            return 0, 0
        self._restart(offset)
        return HEADER_SIZE + offset, self._decoded

    def _start(self, flags: int) -> None:
        max_bits = flags & MAX_BITS_MASK
        if not 9 <= max_bits <= 16:
            raise UnsupportedError(f"the .Z header asks for {max_bits}-bit codes; max_bits must be 9 to 16", offset=2)
        params = {"max_bits": max_bits, "block_mode": bool(flags & BLOCK_MODE)}
        if self._native:
            kernel = _native.new_decoder(*unix(params))
            self._decode, self._restart = partial(_native.decode_some, kernel), partial(_native.restart, kernel)
        else:
            decoder = reference.Decoder(unix(params))
            self._decode, self._restart = decoder.decode, decoder.restart
        self.params = params

    def finish(self) -> None:
        if not self.params:
            raise TruncatedDataError("the file is cut off in its .Z header", offset=len(self._input))


FORMAT = Format(
    name="Z",
    magic=MAGIC,
    suffix=".Z",
    other_suffixes={".taz": ".tar", "_z": ""},
    codec="lzw-unix",
    reader=_Reader,
    writer=_Writer,
)
