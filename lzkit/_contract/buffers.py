"""Any buffer as flat bytes."""

from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

Buffer: TypeAlias = "ReadableBuffer"
Chunk: TypeAlias = bytes | bytearray | memoryview


def flat_view(data: Buffer) -> memoryview:
    """The buffer's bytes in C order; copied only if they do not lie so already."""
    try:
        view = memoryview(data)
    except TypeError:
        hint = "; encode the text first" if isinstance(data, str) else ""
        raise TypeError(f"a bytes-like object is required, not {type(data).__name__}{hint}") from None
    try:
        return view.cast("B")
    except (TypeError, ValueError):
        return memoryview(view.tobytes())
