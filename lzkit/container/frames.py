"""Headers, blocks and index entries as checked values."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from construct import ConstructError

from lzkit._contract.buffers import Chunk
from lzkit._contract.codec import NAME_PATTERN, Codec, Context
from lzkit._contract.codec_calls import decode_payload
from lzkit._contract.errors import (
    CorruptDataError,
    LimitError,
    LzkitError,
    ParameterError,
    TruncatedDataError,
    UnsupportedError,
)
from lzkit._contract.parameters import Params
from lzkit._registry import installed
from lzkit.container import layout


@dataclass(frozen=True)
class Header:
    codec: str
    codec_version: int
    params: dict[str, str]
    block_size: int
    tag: int = 0

    def build(self) -> bytes:
        fields = {
            "version": layout.FORMAT_VERSION,
            "flags": 0,
            "tag": self.tag,
            "block_size": self.block_size,
            "codec": self.codec,
            "codec_version": self.codec_version,
            "parameters": [{"name": name, "value": value} for name, value in self.params.items()],
        }
        return layout.seal(layout.HEADER, body=layout.HEADER_BODY.build(fields))

    @classmethod
    def parse(cls, raw: Chunk, offset: int) -> "Header":
        body = layout.unseal(layout.HEADER, raw, "the header", offset).body
        if body and body[0] != layout.FORMAT_VERSION:
            raise UnsupportedError(f"the file has format version {body[0]}; upgrade lzkit", offset=offset)
        try:
            fields = layout.HEADER_BODY.parse(body)
        except (ConstructError, UnicodeError):
            raise CorruptDataError("the header's fields are malformed", offset=offset) from None
        _refuse_flags("the header", fields.flags, offset)
        params = {parameter.name: parameter.value for parameter in fields.parameters}
        if not re.fullmatch(NAME_PATTERN, fields.codec):
            raise CorruptDataError(f"the header has the malformed codec name {fields.codec!r}", offset=offset)
        if len(params) < len(fields.parameters) or not fields.block_size:
            raise CorruptDataError("the header repeats a parameter or has a block size of 0", offset=offset)
        if fields.block_size > layout.MAX_BLOCK_SIZE:
            message = f"the header claims blocks of {fields.block_size} bytes; the limit is {layout.MAX_BLOCK_SIZE}"
            raise LimitError(message, offset=offset)
        return cls(fields.codec, fields.codec_version, params, fields.block_size, fields.tag)


def _refuse_flags(what: str, unknown: int, offset: int) -> None:
    if unknown:
        names = ", ".join(f"bit {bit} ({1 << bit:#x})" for bit in range(16) if unknown >> bit & 1)
        raise UnsupportedError(f"{what} sets the unknown flag {names}; upgrade lzkit", offset=offset)


class IndexEntry(NamedTuple):
    offset: int
    size: int
    head_crc: int


def parse_index(raw: Chunk, offset: int) -> list[IndexEntry]:
    entries = layout.unseal(layout.INDEX, raw, "the index", offset).entries
    return [IndexEntry(entry.offset, entry.size, entry.head_crc) for entry in entries]


@dataclass(frozen=True)
class BlockHead:
    flags: int
    tag: int
    offset: int
    position: int
    size: int
    payload_size: int
    data_crc: int
    payload_crc: int
    crc: int

    @classmethod
    def parse(cls, raw: Chunk, offset: int, block_size: int = layout.MAX_BLOCK_SIZE) -> "BlockHead":
        fields: Any = layout.unseal(layout.BLOCK_HEAD, raw, "a block's head", offset)
        head = cls(**{name: fields[name] for name in cls.__annotations__ if name != "crc"}, crc=layout.seal_of(raw))
        _refuse_flags("a block", head.flags & ~(layout.STORED | layout.LAST), offset)
        if head.size > layout.MAX_BLOCK_SIZE:
            raise LimitError(f"a block claims {head.size} bytes; the limit is {layout.MAX_BLOCK_SIZE}", offset=offset)
        if (
            not 0 < head.size <= block_size
            or head.payload_size > head.size
            or (head.stored and head.payload_size < head.size)
        ):
            raise CorruptDataError("a block's sizes are impossible", offset=offset)
        return head

    @property
    def stored(self) -> bool:
        return bool(self.flags & layout.STORED)

    @property
    def last(self) -> bool:
        return bool(self.flags & layout.LAST)

    @property
    def entry(self) -> IndexEntry:
        return IndexEntry(self.offset, self.size, self.crc)


class Block(NamedTuple):
    head: BlockHead
    payload: Chunk
    found_at: int  # in the file


@dataclass(frozen=True)
class BlockDecoder:
    """Decodes the blocks of one member. It may be used by several threads at once."""

    header: Header
    implementation: str | None = None

    @cached_property
    def _codec_and_params(self) -> tuple[Codec, Params]:
        codec = installed().find(self.header.codec, self.implementation, self.header.codec_version).codec
        try:
            return codec, codec.resolve(self.header.params)
        except ParameterError as error:
            raise UnsupportedError(f"the header's parameters are not supported: {error}") from None

    def require_codec(self) -> tuple[Codec, Params]:
        return self._codec_and_params

    def decode(self, block: Block, output: memoryview | None = None) -> Chunk:
        """The block's data, with both checksums passed. It is also put in `output` if that is given."""
        head, data = block.head, block.payload
        what = f"the block for bytes {head.position} to {head.position + head.size - 1}"
        if layout.crc32(data) != head.payload_crc:
            raise CorruptDataError(f"{what} is damaged; lzkit recover saves the others", offset=block.found_at)
        if not head.stored:
            codec, params = self.require_codec()
            try:
                data = decode_payload(codec, data, Context(params, has_size=True, limit=head.size, output=output))
            except LzkitError as error:
                error.args, error.offset = (f"{what}: {error.args[0]}",), block.found_at
                if isinstance(error, TruncatedDataError):  # the file has all of the payload
                    raise CorruptDataError(*error.args, **vars(error)) from None
                raise
        if (head.payload_crc if head.stored else layout.crc32(data)) != head.data_crc:
            raise CorruptDataError(f"{what} does not decode to the data that was written", offset=block.found_at)
        if output is not None and data is not output:
            output[:] = data
        return data
