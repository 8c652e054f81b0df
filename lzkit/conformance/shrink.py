"""Makes failing input small."""

import time
from collections.abc import Callable

from lzkit.conformance.failure import Failure

_MOST_TRIES, _MOST_SECONDS = 400, 5


def shrunk(check: Callable[[bytes], None], data: bytes, failure: Failure) -> Failure:
    """The failure for the shortest input found that breaks the same rule. Pieces are dropped, ever smaller ones."""
    tries, deadline, original = 0, time.monotonic() + _MOST_SECONDS, len(data)
    piece = (len(data) + 1) // 2
    while piece:
        end, before = len(data), len(data)
        while end > 0 and tries < _MOST_TRIES and time.monotonic() < deadline:
            start, tries = max(end - piece, 0), tries + 1
            try:
                check(data[:start] + data[end:])
            except Failure as smaller:
                if smaller.rule == failure.rule:
                    data, failure = data[:start] + data[end:], smaller
            end = start
        piece = (piece + 1) // 2 if piece > 1 else int(0 < len(data) < before)
    failure.shrunk_from = original if len(data) < original else None
    return failure
