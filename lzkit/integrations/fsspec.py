"""`.lzk` and `.Z` as compressions of fsspec."""

from functools import partial
from typing import IO, Any

from fsspec.compression import register_compression

import lzkit
from lzkit._io.compressing import suffixes
from lzkit._io.opening import HandedOver

__all__ = ["register"]


def register(**options: Any) -> None:
    """Make the compressions `lzk` and `Z` known to fsspec, by those names and for `compression="infer"`.

    Args:
        **options: For `lzkit.open`, such as the `codec` that .lzk files are written with.
    """
    for name, suffix in suffixes().items():
        extensions = sorted({suffix[1:], suffix[1:].lower()})
        opener = partial(_open, format=name, **(options if name == "lzk" else {}))
        register_compression(name, opener, extensions, force=True)


def _open(file: IO[bytes], mode: str = "rb", **options: Any) -> IO[Any]:
    """Its `open` returns only our file, so nobody else can close the one under it, which is what uploads it."""
    return lzkit.open(HandedOver(file), mode, **options)  # type: ignore[call-overload, no-any-return]
