"""The codec `lzkit` for Zarr format 3. Each chunk is a whole .lzk file."""

import asyncio
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

from zarr.abc.codec import BytesBytesCodec

import lzkit
from lzkit.integrations._chunks import configuration

if TYPE_CHECKING:
    from zarr.core.array_spec import ArraySpec
    from zarr.core.buffer import Buffer

__all__ = ["LzkitCodec"]


@dataclass(frozen=True)
class LzkitCodec(BytesBytesCodec):
    """Found by Zarr under the name `lzkit`. Its three arguments are as in `lzkit.compress`."""

    is_fixed_size = False

    codec: str | None = None
    params: lzkit.Params | None = field(default=None, hash=False)
    level: int | None = None

    def __post_init__(self) -> None:
        for name, value in configuration(self.codec, self.params, self.level).items():
            object.__setattr__(self, name, value)

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        return cls(**data.get("configuration", {}))

    def to_dict(self) -> dict[str, Any]:
        return {"name": "lzkit", "configuration": configuration(self.codec, self.params, self.level)}

    async def _encode_single(self, chunk_data: "Buffer", chunk_spec: "ArraySpec") -> "Buffer":
        data = chunk_data.as_numpy_array().data
        packed = await asyncio.to_thread(lzkit.compress, data, self.codec, self.params, level=self.level)
        return chunk_spec.prototype.buffer.from_bytes(packed)

    async def _decode_single(self, chunk_data: "Buffer", chunk_spec: "ArraySpec") -> "Buffer":
        data = await asyncio.to_thread(lzkit.decompress, chunk_data.as_numpy_array().data, max_output=None)
        return chunk_spec.prototype.buffer.from_bytes(data)

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: "ArraySpec") -> int:
        raise NotImplementedError("a compressed chunk's size depends on its data")
