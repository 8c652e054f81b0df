"""Lets the kernel take a whole list of payloads from `lzkit.encode_many` and `lzkit.decode_into`."""

from functools import partial
from itertools import groupby, takewhile

from lzkit import Codec, Context
from lzkit_classic.dialect import DialectOf


def offer_many(native: Codec, dialect_of: DialectOf) -> None:
    from lzkit_classic import _native

    def encode(buffers: list[memoryview], context: Context) -> list[bytes]:
        dialect = dialect_of(context.params, None)
        if dialect.letter_bits < 8:
            letters = bytes(range(1 << dialect.letter_bits))
            buffers = list(takewhile(lambda data: not bytes(data).translate(None, letters), buffers))
        return _native.encode_many(buffers, *dialect)

    def decode(payloads: list[memoryview], outputs: list[memoryview], context: Context) -> int:
        done = 0
        for dialect, alike in groupby(payloads, partial(dialect_of, context.params)):
            run = list(alike)
            filled = _native.decode_many(run, outputs[done : done + len(run)], *dialect)
            done += filled
            if filled < len(run):
                break
        return done

    vars(native.encode)["many"], vars(native.decode)["many"] = encode, decode
