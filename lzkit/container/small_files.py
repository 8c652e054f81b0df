"""A short cut for reading the usual small file, which is one member with one block and nothing else.

It only ever accepts. Any other file, valid or not, is left to `read_members`, which says what is wrong with it.
"""

from lzkit._contract.errors import LzkitError
from lzkit._registry import installed
from lzkit.container import layout, packers
from lzkit.container.frames import KEPT_HEADERS, Block, BlockDecoder, BlockHead, Header
from lzkit.container.layout import BLOCK_HEAD_SIZE, CRC_SIZE, LAST, STORED, crc32
from lzkit.container.packers import SEALED, TAG_END, TAG_START

_END_SIZE = layout.index_size(1) + layout.TRAILER_SIZE


def only_block(file: bytes | memoryview, implementation: str | None) -> tuple[BlockDecoder, Block] | None:
    """With all checked but the block's content. The decoder is shared among files, so its header has no tag."""
    index_at = len(file) - _END_SIZE
    if (
        index_at < layout.HEADER_START_SIZE
        or (payload_at := (head_at := packers.header_size(file)) + BLOCK_HEAD_SIZE) > index_at
    ):
        return None
    if len(header := bytes(file[:head_at])) < TAG_END + CRC_SIZE:
        return None
    try:
        head = packers.BLOCK_HEAD.unpack(file[head_at:payload_at], head_at)
        key = header[:TAG_START], header[TAG_END:-CRC_SIZE], implementation
        decoder = installed().memo.get(only_block, {}).get(key) or _remember(key, header, implementation)
    except LzkitError:
        return None
    flags, tag, offset, position, size, payload_size, _, _, head_crc = head
    if (
        (offset, position, payload_size, tag) == (head_at, 0, index_at - payload_at, packers.tag_of(header)[0])
        and (payload_size <= size if flags == LAST else payload_size == size and flags == LAST | STORED)
        and 0 < size <= decoder.header.block_size
        and crc32(header) == SEALED
        and file[index_at:] == packers.end_of_one_block(tag, offset, size, head_crc, index_at)
    ):
        return decoder, Block(BlockHead._make(head), memoryview(file)[payload_at:index_at], head_at)
    return None


def _remember(key: object, header: bytes, implementation: str | None) -> BlockDecoder:
    memo = installed().memo
    decoder = BlockDecoder(Header.parse(header, 0)._replace(tag=0), implementation)
    decoder.require_codec()
    kept = memo.get(only_block, {})
    memo[only_block] = {**kept, key: decoder} if len(kept) < KEPT_HEADERS else {key: decoder}
    return decoder
