"""The `lz78` codec."""

from collections.abc import Iterator
from dataclasses import replace

from lzkit import Codec, Context, Parameter, Params, hookimpl
from lzkit_lz78 import reference

LZKIT_CONTRACT = 1

_WHEN_FULL = ("evict", "freeze", "reset")
_TAIL = ("index", "pair", "terminator")

_REFERENCE = Codec(
    "lz78",
    reference.encode,
    reference.decode,
    summary="the textbook's LZ78: pairs of a phrase number and a letter",
    parameters=[
        Parameter.alphabet(),
        Parameter.integer("capacity", 65536, minimum=2, maximum=2**20, help="slots, the empty phrase included"),
        Parameter.choice("when_full", _WHEN_FULL, help="what happens once every slot is taken"),
        Parameter.choice("index", ("growing", "fixed"), help="whether phrase numbers widen with the dictionary"),
        Parameter.choice("tail", _TAIL, help="how input that ends inside a known phrase is sent"),
    ],
    capacity="capacity",
    assemble=reference.assemble,
)


def _options(params: Params) -> tuple[bytes, int, int, int, int]:
    when_full, tail = _WHEN_FULL.index(params["when_full"]), _TAIL.index(params["tail"])
    return params["alphabet"], params["capacity"], when_full, params["index"] == "fixed", tail


@hookimpl
def lzkit_codecs() -> Iterator[Codec]:
    yield _REFERENCE
    try:
        from lzkit_lz78._native import lz78_decode, lz78_encode
    except ImportError:
        return

    def encode(data: memoryview, context: Context) -> bytes:
        return lz78_encode(data, context, *_options(context.params))

    def decode(payload: memoryview, context: Context) -> bytes | memoryview:
        if context.params["tail"] != "terminator":
            context.require_size()
        return lz78_decode(payload, context, *_options(context.params))

    yield replace(_REFERENCE, encode=encode, decode=decode, implementation="native", zero_copy=True)
