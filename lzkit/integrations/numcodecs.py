"""The numcodecs codec `lzkit`, which also serves Zarr format 2. Each chunk is a whole .lzk file."""

from typing import Any

from numcodecs.abc import Codec
from numcodecs.compat import ensure_contiguous_ndarray, ndarray_copy

import lzkit
from lzkit.integrations._chunks import configuration

__all__ = ["Lzkit"]


class Lzkit(Codec):  # type: ignore[misc]
    """Found by numcodecs under the id `lzkit`. Its three arguments are as in `lzkit.compress`."""

    codec_id = "lzkit"

    def __init__(self, codec: str | None = None, params: lzkit.Params | None = None, level: int | None = None) -> None:
        self.codec, self.params, self.level = configuration(codec, params, level).values()

    def encode(self, buf: Any) -> bytes:
        return lzkit.compress(ensure_contiguous_ndarray(buf).view("u1"), self.codec, self.params, level=self.level)

    def decode(self, buf: Any, out: Any = None) -> Any:
        limit = None if out is None else ensure_contiguous_ndarray(out).nbytes
        return ndarray_copy(lzkit.decompress(ensure_contiguous_ndarray(buf), max_output=limit), out)
