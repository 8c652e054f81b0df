"""LZW as .Z, TIFF, GIF and PDF have it: four codecs, and the .Z file format."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, TypeVar

from lzkit import Codec, Context, CorruptDataError, Format, Parameter, hookimpl, with_kernel
from lzkit_classic import dialect, reference, z_format
from lzkit_classic.many import offer_many

LZKIT_CONTRACT = 1

T = TypeVar("T")
_ALL_BYTES = bytes(range(256))


def _hinting_at_fill_order(decode: Callable[[Any, Context], T]) -> Callable[[Any, Context], T]:
    def hinting(strip: bytes | memoryview, context: Context) -> T:
        try:
            return decode(strip, context)
        except CorruptDataError as error:
            if len(strip) > 1 and strip[0] == 1 and strip[1] % 2 == 0:  # Clear, with each byte's bits reversed
                error.args = (f"{error.args[0]}; if the TIFF has FillOrder 2, first reverse the bits of each byte",)
            raise

    return hinting


def _implementations(name: str, dialect_of: dialect.DialectOf, **declared: Any) -> list[Codec]:
    codec = Codec(
        name,
        lambda data, context: reference.encode(data, context, dialect_of(context.params, None)),
        lambda payload, context: reference.decode(payload, context, dialect_of(context.params, payload)),
        capacity=lambda params: 1 << dialect_of(params, b"").max_bits,
        assemble=lambda tokens, context: reference.assemble(tokens, dialect_of(context.params, b"")),
        **declared,
    )
    found = with_kernel(codec, "lzkit_classic._native", lambda context, payload: dialect_of(context.params, payload))
    if dialect_of is dialect.tiff:
        found = [replace(one, decode=_hinting_at_fill_order(one.decode)) for one in found]
    for native in found[1:]:
        offer_many(native, dialect_of)
    return found


@hookimpl
def lzkit_codecs() -> Iterator[Codec]:
    yield from _implementations(
        "lzw-unix",
        dialect.unix,
        summary="the code stream of a .Z file",
        bit_order="lsb",
        parameters=[
            Parameter.integer("max_bits", 16, minimum=9, maximum=16, help="the widest code"),
            Parameter.flag("block_mode", True, help="whether code 256 clears the table"),
        ],
    )
    yield from _implementations("lzw-tiff", dialect.tiff, summary="a TIFF strip or tile; also reads the old style")
    yield from _implementations(
        "lzw-gif",
        dialect.gif,
        summary="a GIF frame's code stream, its sub-blocks joined",
        bit_order="lsb",
        parameters=[
            Parameter.integer("min_code_size", 8, minimum=1, maximum=11, help="bits per index; writing takes 2 to 8")
        ],
        letters=lambda params: _ALL_BYTES[: 1 << params["min_code_size"]],
    )
    yield from _implementations(
        "lzw-pdf",
        dialect.pdf,
        summary="a PDF stream with the LZWDecode filter",
        parameters=[Parameter.integer("early_change", 1, minimum=0, maximum=1, help="the stream's EarlyChange")],
    )


@hookimpl
def lzkit_formats() -> Iterator[Format]:
    yield z_format.FORMAT
