"""The .Z file: three bytes of header, then an `lzw-unix` payload."""

from collections.abc import Callable
from functools import partial

from lzkit import Codec, Context, CorruptDataError, Format, Params, TruncatedDataError, UnsupportedError
from lzkit_classic import reference
from lzkit_classic.dialect import ABANDON, FINISH, MORE, unix

MAGIC = b"\x1f\x9d"
HEADER_SIZE = 3
MAX_BITS_MASK = 0x1F
BLOCK_MODE = 0x80


class _Writer:
    def __init__(self, codec: Codec, context: Context) -> None:
        params = context.params
        self._header = MAGIC + bytes([params["max_bits"] | (BLOCK_MODE if params["block_mode"] else 0)])
        self._encode: Callable[[bytes | memoryview, int], bytes]
        if codec.implementation == "native":
            from lzkit_classic._native import encode_some, new_encoder

            self._encode = partial(encode_some, new_encoder(*unix(params)))
        else:
            self._encode = reference.Encoder(unix(params)).encode

    def _write(self, data: bytes | memoryview, ending: int) -> bytes:
        header, self._header = self._header, b""
        return header + self._encode(data, ending)

    def write(self, data: memoryview) -> bytes:
        return self._write(data, MORE)

    def finish(self) -> bytes:
        return self._write(b"", FINISH)

    def abandon(self) -> bytes:
        return self._write(b"", ABANDON)


class _Reader:
    def __init__(self, codec: Codec) -> None:
        self.params: Params = {}
        self._native = codec.implementation == "native"
        self._input = memoryview(b"")
        self._decode: Callable[[memoryview, memoryview], tuple[int, int]] | None = None
        self._decoded = 0

    def feed(self, data: bytes) -> None:
        self._input = memoryview(bytes(self._input) + data)

    def readinto(self, buffer: memoryview) -> int:
        if self._decode is None:
            if len(self._input) < HEADER_SIZE:
                return 0
            self._decode = self._start(self._input[HEADER_SIZE - 1])
            self._input = self._input[HEADER_SIZE:]
        try:
            consumed, written = self._decode(self._input, buffer)
        except CorruptDataError as error:
            error.offset, error.decoded = HEADER_SIZE + (error.bit_offset or 0) // 8, self._decoded
            raise
        self._input = self._input[consumed:]
        self._decoded += written
        return written

    def _start(self, flags: int) -> Callable[[memoryview, memoryview], tuple[int, int]]:
        max_bits = flags & MAX_BITS_MASK
        if not 9 <= max_bits <= 16:
            raise UnsupportedError(f"the .Z header asks for {max_bits}-bit codes; max_bits must be 9 to 16", offset=2)
        self.params = {"max_bits": max_bits, "block_mode": bool(flags & BLOCK_MODE)}
        if not self._native:
            return reference.Decoder(unix(self.params)).decode
        from lzkit_classic._native import decode_some, new_decoder

        return partial(decode_some, new_decoder(*unix(self.params)))

    def finish(self) -> None:
        if self._decode is None:
            raise TruncatedDataError("the file is cut off in its .Z header", offset=len(self._input))


FORMAT = Format(name="Z", magic=MAGIC, suffix=".Z", codec="lzw-unix", reader=_Reader, writer=_Writer)
