"""Any buffer as flat bytes, and results that are built in place."""

import io
import weakref
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

Buffer: TypeAlias = "ReadableBuffer"
Chunk: TypeAlias = bytes | bytearray | memoryview

_allocate: Callable[[int], bytes]
try:
    from lzkit._pages import uninitialised_bytes as _allocate
except ImportError:
    _allocate = bytes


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


class Result:
    """Room that is filled through `view` and then becomes `bytes` without a copy. It starts with arbitrary content."""

    def __init__(self, size: int) -> None:
        # BytesIO adopts a bytes object that nobody else holds, and gives it back once no view is left.
        self._owner = io.BytesIO(_allocate(size))
        self.view = self._owner.getbuffer()
        # A traceback can put both in a cycle, and Python 3.13 complains if it collects the owner before the view.
        weakref.finalize(self.view, id, self._owner)

    def take(self, size: int | None = None) -> bytes:
        """The first `size` bytes, or all."""
        self.view.release()
        try:
            if size is not None:
                self._owner.truncate(size)
        except BufferError:  # a plugin has kept a view
            return self._owner.getvalue()[:size]
        return self._owner.getvalue()
