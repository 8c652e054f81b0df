"""How .Z, TIFF, GIF and PDF differ: the table in spec/codecs/classic.md."""

from collections.abc import Callable
from typing import NamedTuple

from lzkit import ParameterError, Params

NO_CONTROL, CLEAR_ONLY, CLEAR_AND_END = range(3)
MORE, FINISH, ABANDON, FLUSH = range(4)  # how a call to an encoder ends
RESTART_SPACING = 16384  # a streaming decoder pauses at a Clear if it has given so many letters since it last did


class Dialect(NamedTuple):
    """The C kernel takes these fields in this order."""

    msb_first: bool
    letter_bits: int
    max_bits: int
    early_change: int
    control_codes: int
    clear_at: int  # the next free code at which our encoder clears; with 0 it goes by the ratio, or never clears


TIFF = Dialect(True, 8, 12, 1, CLEAR_AND_END, 4094)
OLD_TIFF = Dialect(False, 8, 12, 0, CLEAR_AND_END, 4094)


DialectOf = Callable[[Params, bytes | memoryview | None], Dialect]
"""Is given the payload when decoding, and None when encoding."""


def unix(params: Params, payload: bytes | memoryview | None = None) -> Dialect:
    # Readers disagree about a full 9-bit table, so we clear before there is one.
    clear_at = 511 if params["max_bits"] == 9 and params["block_mode"] else 0
    return Dialect(False, 8, params["max_bits"], 0, CLEAR_ONLY if params["block_mode"] else NO_CONTROL, clear_at)


def tiff(params: Params, payload: bytes | memoryview | None = None) -> Dialect:
    return OLD_TIFF if payload and payload[0] == 0 and len(payload) > 1 and payload[1] % 2 else TIFF


def gif(params: Params, payload: bytes | memoryview | None = None) -> Dialect:
    if payload is None and not 2 <= params["min_code_size"] <= 8:
        raise ParameterError(f"min_code_size must be from 2 to 8 for writing, not {params['min_code_size']}")
    return Dialect(False, params["min_code_size"], 12, 0, CLEAR_AND_END, 4096)


def pdf(params: Params, payload: bytes | memoryview | None = None) -> Dialect:
    return Dialect(True, 8, 12, params["early_change"], CLEAR_AND_END, 4094)
