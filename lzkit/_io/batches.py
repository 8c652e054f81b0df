"""Many bare payloads in one call, such as the strips of an image."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from lzkit._contract.buffers import Buffer, flat_view
from lzkit._contract.codec import Codec, Context
from lzkit._contract.codec_calls import decode_payload, encode_payload
from lzkit._contract.errors import LzkitError, ParameterError
from lzkit._contract.parameters import Params
from lzkit._io.compressing import checked_level
from lzkit._io.threads import run_in_order, thread_count
from lzkit._registry import installed

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

T = TypeVar("T")


def encode_many(
    buffers: Iterable[Buffer],
    codec: str | Codec,
    params: Params | None = None,
    *,
    level: int | None = None,
    threads: int = 1,
    implementation: str | None = None,
) -> list[bytes]:
    """Encode each buffer as `encode` would, whose arguments these are. `threads` is as in `compress`."""
    chosen = codec if isinstance(codec, Codec) else installed().find(codec, implementation).codec
    resolved, level = chosen.resolve(params), checked_level(level)
    tasks = [partial(encode_payload, chosen, flat_view(data), Context(resolved, level)) for data in buffers]
    return list(_run(tasks, threads))


def decode_into(
    payloads: Iterable[Buffer],
    outputs: Iterable["WriteableBuffer"],
    codec: str | Codec,
    params: Params | None = None,
    *,
    threads: int = 1,
    implementation: str | None = None,
) -> None:
    """Decode each payload into its output, which gives its size. The other arguments are those of `encode_many`."""
    chosen = codec if isinstance(codec, Codec) else installed().find(codec, implementation).codec
    resolved, given, views = chosen.resolve(params), list(payloads), [memoryview(one).cast("B") for one in outputs]
    if len(given) != len(views):
        raise ParameterError(f"there are {len(given)} payloads and {len(views)} outputs")

    def fill(payload: Buffer, output: memoryview) -> None:
        context = Context(resolved, has_size=True, limit=len(output), output=output)
        if (data := decode_payload(chosen, flat_view(payload), context)) is not output:
            output[:] = data

    deque(_run([partial(fill, *pair) for pair in zip(given, views, strict=True)], threads), 0)


def _run(tasks: Iterable[Callable[[], T]], threads: int) -> Iterator[T]:
    results, index = run_in_order(tasks, thread_count(threads)), 0
    try:
        for result in results:
            yield result
            index += 1
    except LzkitError as error:
        error.args = (f"payload {index}: {error.args[0]}",)
        raise
