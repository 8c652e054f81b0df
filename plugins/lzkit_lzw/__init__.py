"""The `lzw` codec: LZW with a dictionary of fixed capacity."""

from collections.abc import Iterator
from dataclasses import replace

from lzkit import Codec, Context, Parameter, ParameterError, Params, hookimpl
from lzkit_lzw import reference

LZKIT_CONTRACT = 1

_WHEN_FULL = ("evict", "freeze", "reset")


def _check(params: Params) -> None:
    if params["capacity"] < len(params["alphabet"]):
        raise ParameterError(
            f"capacity must hold the alphabet's {len(params['alphabet'])} letters, not just {params['capacity']}"
        )


_REFERENCE = Codec(
    "lzw",
    reference.encode,
    reference.decode,
    summary="LZW with a dictionary of fixed capacity",
    parameters=[
        Parameter.alphabet(),
        Parameter.integer("capacity", 65536, minimum=2, maximum=2**20, help="dictionary slots, the letters included"),
        Parameter.choice("when_full", _WHEN_FULL, help="what happens once every slot is taken"),
    ],
    capacity="capacity",
    check=_check,
    assemble=reference.assemble,
)


def _options(params: Params) -> tuple[bytes, int, int]:
    return params["alphabet"], params["capacity"], _WHEN_FULL.index(params["when_full"])


@hookimpl
def lzkit_codecs() -> Iterator[Codec]:
    yield _REFERENCE
    try:
        from lzkit_lzw._native import lzw_decode, lzw_encode
    except ImportError:
        return

    def encode(data: memoryview, context: Context) -> bytes:
        return lzw_encode(data, context, *_options(context.params))

    def decode(payload: memoryview, context: Context) -> bytes | memoryview:
        context.require_size()
        return lzw_decode(payload, context, *_options(context.params))

    yield replace(_REFERENCE, encode=encode, decode=decode, implementation="native", zero_copy=True)
