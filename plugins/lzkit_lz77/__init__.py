"""The `lz77` and `lz77-runs` codecs."""

from collections.abc import Iterator
from dataclasses import replace

from lzkit import Codec, Context, Parameter, Params, hookimpl
from lzkit_lz77 import reference, runs_reference

LZKIT_CONTRACT = 1

_START = ("grow", "zeros", "raw")
_ALL_BYTES = bytes(range(256))

_LZ77 = Codec(
    "lz77",
    reference.encode,
    reference.decode,
    summary="the textbook's LZ77, with lengths in the Elias gamma code",
    parameters=[
        Parameter.alphabet(),
        Parameter.integer(
            "window", 65536, minimum=1, maximum=2**24, power_of_two=True, help="how far back a match may start"
        ),
        Parameter.choice("start", _START, help="how the window is first filled"),
    ],
    dictionary="window",
    capacity="window",
    assemble=reference.assemble,
)
_RUNS = Codec(
    "lz77-runs",
    runs_reference.encode,
    runs_reference.decode,
    summary="LZ77 with Exp-Golomb lengths, laid out for speed and size",
    dictionary="window",
    capacity=runs_reference.WINDOW,
    assemble=runs_reference.assemble,
    bit_order="lsb",
)


def _options(params: Params) -> tuple[bytes, int, int]:
    return params["alphabet"], params["window"], _START.index(params["start"])


@hookimpl
def lzkit_codecs() -> Iterator[Codec]:
    yield from (_LZ77, _RUNS)
    try:
        from lzkit_lz77._native import lz77_decode, lz77_encode, runs_decode, runs_encode
    except ImportError:
        return

    def encode(data: memoryview, context: Context) -> bytes:
        return lz77_encode(data, context, *_options(context.params))

    def decode(payload: memoryview, context: Context) -> bytes | memoryview:
        context.require_size()
        return lz77_decode(payload, context, *_options(context.params))

    def encode_runs(data: memoryview, context: Context) -> bytes:
        return runs_encode(data, context, _ALL_BYTES)

    def decode_runs(payload: memoryview, context: Context) -> bytes | memoryview:
        context.limit, context.has_size = runs_reference.declared_size(payload, context), True
        return runs_decode(payload, context, _ALL_BYTES)

    yield replace(_LZ77, encode=encode, decode=decode, implementation="native", zero_copy=True)
    yield replace(_RUNS, encode=encode_runs, decode=decode_runs, implementation="native", zero_copy=True)
