"""The `lz77-runs` codec."""

from collections.abc import Iterator

from lzkit import Codec, Context, hookimpl, with_kernel
from lzkit_lz77_runs import reference

LZKIT_CONTRACT = 1

_REFERENCE = Codec(
    "lz77-runs",
    reference.encode,
    reference.decode,
    summary="LZ77 with Exp-Golomb lengths, laid out for speed and size",
    dictionary="window",
    capacity=reference.WINDOW,
    assemble=reference.assemble,
    bit_order="lsb",
)


def _options(context: Context, payload: memoryview | None) -> tuple[int, ...]:
    if payload is not None:
        context.limit, context.has_size = reference.declared_size(payload, context), True
    return ()


@hookimpl
def lzkit_codecs() -> Iterator[Codec]:
    yield from with_kernel(_REFERENCE, "lzkit_lz77_runs._native", _options)
