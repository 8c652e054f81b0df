"""Who takes part, and how each is called."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from typing import Any, Literal, TypeAlias

from lzkit._contract.codec import DEFAULT_CODEC
from lzkit._io.batches import decode_into, encode_many
from lzkit._io.oneshot import compress, decode, decompress, encode
from lzkit._registry import installed

Kind: TypeAlias = Literal["lzkit", "peer", "limit"]
Peers: TypeAlias = dict[str, Callable[[Any], list["Contender"]]]  # by the module that they need

LEVELS = range(1, 10)
ZSTD_LEVELS = (1, 3, 5, 9, 19)


@dataclass(frozen=True)
class Contender:
    """Works on the pieces of one input. `decode` is also given what `room` makes, untimed, of each piece's size."""

    name: str
    kind: Kind
    encode: Callable[[Sequence[bytes]], list[Any]]
    decode: Callable[[list[Any], list[Any]], list[Any]]
    room: Callable[[int], Any] = int
    decodes_only: bool = False  # its input is then made by another's encoder


def _sized(name: str, kind: Kind, pack: Callable[[bytes], Any], unpack: Callable[[Any, Any], Any]) -> Contender:
    return Contender(name, kind, lambda pieces: list(map(pack, pieces)), lambda *both: list(map(unpack, *both)))


def _plain(name: str, pack: Callable[[bytes], Any], unpack: Callable[[Any], Any], kind: Kind = "peer") -> Contender:
    return Contender(name, kind, lambda pieces: list(map(pack, pieces)), lambda packed, _: list(map(unpack, packed)))


def _ours(threads: int) -> Iterator[Contender]:
    def in_file(name: str, **options: Any) -> Contender:
        pack = partial(compress, threads=threads, verify=False, **options)
        return _plain(name, pack, partial(decompress, max_output=None, threads=threads), "lzkit")

    registry = installed()
    for name in sorted(registry.offers):
        if name == DEFAULT_CODEC:
            yield from (in_file(f"{name} {level}", codec=name, level=level) for level in LEVELS)
        else:
            yield in_file(name, codec=name)
    yield from (in_file(known.suffix, format=known.name) for known in registry.formats.values())
    if "lzw-tiff" in registry.offers:  # as its peers have it, with no file around it
        unpack = partial(decode, codec="lzw-tiff", max_output=None)
        yield _sized("lzw-tiff bare", "lzkit", partial(encode, codec="lzw-tiff"), lambda p, n: unpack(p, size=n))


def _imagecodecs(module: Any) -> Contender:
    return _sized("imagecodecs", "peer", module.lzw_encode, lambda packed, room: module.lzw_decode(packed, out=room))


def _micro_reader(module: Any) -> Contender:
    def unpack(packed: bytes, room: int | bytearray) -> bytearray:
        output = bytearray(room) if isinstance(room, int) else room
        module.lzw_decode_into(packed, output)
        return output

    return replace(_sized("micro-reader-codecs", "peer", partial(encode, codec="lzw-tiff"), unpack), decodes_only=True)


def _zstd(module: Any) -> list[Contender]:
    unpack = module.ZstdDecompressor().decompress
    return [_plain(f"zstd {n}", module.ZstdCompressor(n, write_checksum=True).compress, unpack) for n in ZSTD_LEVELS]


_TIFF_PEERS: Peers = {"imagecodecs": lambda m: [_imagecodecs(m)], "micro_reader_codecs": lambda m: [_micro_reader(m)]}
_PEERS: Peers = {
    "zlib": lambda m: [_plain(f"zlib {n}", partial(m.compress, level=n), m.decompress) for n in (1, 6, 9)],
    "lzma": lambda m: [_plain("lzma 6", m.compress, m.decompress)],
    "ncompress": lambda m: [_plain("ncompress", m.compress, m.decompress)],
    **_TIFF_PEERS,
    "lz4.frame": lambda m: [_plain("lz4", partial(m.compress, content_checksum=True), m.decompress)],
    "zstandard": _zstd,
}


def _installed(peers: Peers) -> Iterator[Contender]:
    for name, wrap in peers.items():
        try:
            yield from wrap(import_module(name))
        except ImportError:
            continue


def for_files(threads: int = 1) -> list[Contender]:
    """Each piece becomes a file of its own."""
    return [*_ours(threads), *_installed(_PEERS), _plain("memory copy", bytearray, bytes, "limit")]


def for_strips(threads: int = 1) -> list[Contender]:
    """lzkit takes an image's strips in one call, and the peers one by one. All decode into buffers made beforehand."""

    def unpack(packed: list[bytes], outputs: list[bytearray]) -> list[bytearray]:
        decode_into(packed, outputs, "lzw-tiff", threads=threads)
        return outputs

    ours = Contender("lzw-tiff bare", "lzkit", partial(encode_many, codec="lzw-tiff", threads=threads), unpack)
    return [replace(contender, room=bytearray) for contender in (ours, *_installed(_TIFF_PEERS))]
