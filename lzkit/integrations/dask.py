"""One large .lzk file as Dask partitions, and partitions as files that concatenate into one."""

import io
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import fsspec
from dask.bag.core import Bag, from_delayed
from dask.base import compute
from dask.delayed import Delayed, delayed

import lzkit
from lzkit._contract.parameters import whole_number
from lzkit._io.compressing import WriteOptions, format_for_name
from lzkit._io.sniffing import sniff
from lzkit.container.frames import BlockDecoder
from lzkit.container.index import Location, locate_blocks

__all__ = ["read_bytes", "read_text", "write"]

_PARTITION_SIZE = 64 << 20


class _File:
    """All tasks share one, so that the index is read once. It is no dataclass, which Dask would take apart."""

    def __init__(self, filesystem: Any, path: str) -> None:
        self.filesystem = filesystem
        self.path = path
        self.blocks: list[Location] = []

    def read_at(self, offset: int, count: int) -> bytes:
        return bytes(self.filesystem.cat_file(self.path, offset, offset + count)) if count else b""

    def data(self, first: int, stop: int | None = None) -> Iterator[bytes]:
        for block in self.blocks[first:stop]:
            yield bytes(BlockDecoder(block.header).decode(block.read(self.read_at)))


def read_bytes(
    url: str | Sequence[str],
    *,
    lines: bool = False,
    partition_size: int = _PARTITION_SIZE,
    storage_options: Mapping[str, Any] | None = None,
) -> list[Delayed]:
    """Cut a .lzk file into partitions by its index. Each gives `bytes`, and reads only its own blocks.

    Args:
        url: A path or an fsspec URL. A pattern with `*`, or a list, gives the partitions of each file in turn.
        lines: Whether partitions hold whole lines. Each then also reads on to the block in which its last line ends.
        partition_size: About how many decoded bytes make a partition. It is at least one block.
        storage_options: For the file system.
    """
    step = whole_number("partition_size", partition_size, 1)
    filesystem, _, paths = fsspec.get_fs_token_paths(url, storage_options=dict(storage_options or {}))
    if not paths:
        raise FileNotFoundError(f"no file matches {url}")
    return [partition for path in paths for partition in _partitions(_File(filesystem, path), step, lines)]


def _partitions(file: _File, step: int, lines: bool) -> list[Delayed]:
    size = file.filesystem.size(file.path)
    if foreign := sniff(file.read_at(0, min(size, 32))):
        raise lzkit.UnsupportedError(f"a {foreign.suffix} file has no index, so it cannot be split; convert it to .lzk")
    blocks, cuts = locate_blocks(file.read_at, size), [0]
    while cuts[-1] < len(blocks):
        cuts.append(bisect_left(blocks, blocks[cuts[-1]].position + step, key=lambda block: block.position))
    file.blocks = blocks
    shared = delayed(file, pure=False, traverse=False)
    return [delayed(_read)(shared, *span, lines) for span in zip(cuts, cuts[1:] or [0], strict=False)]


def _read(file: _File, first: int, stop: int, lines: bool) -> bytes:
    """With `lines`, each cut moves to just after the next line break."""
    data = b"".join(file.data(first, stop))
    if not lines:
        return data
    if first and b"\n" not in data:
        return b""
    pieces = [data.partition(b"\n")[2] if first else data]
    for following in file.data(stop):
        rest, line_break, _ = following.partition(b"\n")
        pieces += rest, line_break
        if line_break:
            break
    return b"".join(pieces)


def read_text(
    url: str | Sequence[str],
    *,
    encoding: str = "utf-8",
    errors: str = "strict",
    partition_size: int = _PARTITION_SIZE,
    storage_options: Mapping[str, Any] | None = None,
) -> Bag:
    """A bag of the lines in a .lzk file, with their line breaks. The other arguments are those of `read_bytes`."""
    if not "a\n".encode(encoding).endswith(b"a\n"):
        raise lzkit.ParameterError(f"text in {encoding} cannot be cut at line breaks")
    partitions = read_bytes(url, lines=True, partition_size=partition_size, storage_options=storage_options)
    return from_delayed([delayed(_lines)(partition, encoding, errors) for partition in partitions])


def _lines(data: bytes, encoding: str, errors: str) -> list[str]:
    return list(io.StringIO(data.decode(encoding, errors), newline="\n"))


def write(
    partitions: Bag | Iterable[Delayed], url: str, *, storage_options: Mapping[str, Any] | None = None, **options: Any
) -> list[str]:
    """Compress each partition into a file, and return their URLs. Joined in that order, they are one .lzk file.

    Args:
        partitions: Each is bytes, or text, or a list of either. Text is written as UTF-8, and nothing is put between.
        url: With one `*`, which stands for the partition's number. No file may match it yet.
        storage_options: For the file system.
        **options: For `lzkit.compress`.
    """
    WriteOptions.checked(**options)  # for its errors; each worker finds the codec anew
    filesystem, pattern = fsspec.core.url_to_fs(url, **(storage_options or {}))
    if pattern.count("*") != 1 or options.get("format", format_for_name(pattern)) != "lzk":
        raise lzkit.ParameterError("partitions are written as .lzk files, to a URL with one *, such as out/part-*.lzk")
    if existing := filesystem.glob(pattern):
        raise FileExistsError(f"{existing[0]} exists, and would be taken for a partition")
    parts = list(partitions.to_delayed() if isinstance(partitions, Bag) else partitions)
    paths = [pattern.replace("*", f"{number:0{len(str(len(parts)))}}") for number in range(len(parts))]
    compute(*(delayed(_write)(part, _File(filesystem, path), options) for part, path in zip(parts, paths, strict=True)))
    filesystem.invalidate_cache()
    if len(filesystem.glob(pattern)) < len(paths):
        raise FileNotFoundError(f"what the workers wrote is not at {url}; they must share its file system")
    return [filesystem.unstrip_protocol(path) for path in paths]


def _write(partition: Any, file: _File, options: Mapping[str, Any]) -> None:
    items = [partition] if isinstance(partition, bytes | bytearray | memoryview | str) else partition
    data = b"".join(item.encode() if isinstance(item, str) else item for item in items)
    file.filesystem.makedirs(file.filesystem._parent(file.path), exist_ok=True)
    file.filesystem.pipe_file(file.path, lzkit.compress(data, **options))
