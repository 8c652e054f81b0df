"""Measures the installed codecs beside whichever peers are installed. Not public API."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal

from lzkit._contract.codec import DEFAULT_CODEC, DEFAULT_LEVEL
from lzkit._contract.errors import LzkitError
from lzkit._io.oneshot import compress, decode, decompress, encode
from lzkit._registry import installed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = {"lzkit": "#0b62c4", "peer": "#b4530a"}


@dataclass(frozen=True)
class Contender:
    """`decode` is given the compressed data and the original's size."""

    name: str
    kind: Literal["lzkit", "peer", "limit"]
    encode: Callable[[bytes], Any]
    decode: Callable[[Any, int], Any]
    decodes_only: bool = False  # its input is then made by another's encoder, untimed


@dataclass
class Score:
    """Totals over all inputs, of the best round for each."""

    contender: Contender
    input_size: int = 0
    size: int = 0
    encode_seconds: float = 0
    decode_seconds: float = 0
    error: str = ""

    @property
    def encode_speed(self) -> float | None:
        """In MB/s of uncompressed data."""
        return None if self.contender.decodes_only else self._speed(self.encode_seconds)

    @property
    def decode_speed(self) -> float | None:
        return self._speed(self.decode_seconds)

    def _speed(self, seconds: float) -> float | None:
        return self.input_size / seconds / 1e6 if seconds and not self.error else None


def _ours(threads: int) -> Iterator[Contender]:
    def in_file(name: str, **options: Any) -> Contender:
        pack = partial(compress, threads=threads, verify=False, **options)
        return Contender(name, "lzkit", pack, lambda packed, _: decompress(packed, max_output=None, threads=threads))

    registry = installed()
    for name in sorted(registry.offers):
        if name == DEFAULT_CODEC:
            yield from (in_file(f"{name} {level}", codec=name, level=level) for level in (1, DEFAULT_LEVEL, 9))
        else:
            yield in_file(name, codec=name)
    yield from (in_file(known.suffix, format=known.name) for known in registry.formats.values())
    if "lzw-tiff" in registry.offers:  # as its peers have it, with no file around it
        unpack = partial(decode, codec="lzw-tiff", max_output=None)
        yield Contender("lzw-tiff bare", "lzkit", partial(encode, codec="lzw-tiff"), lambda p, n: unpack(p, size=n))


def _plain(name: str, pack: Callable[[bytes], Any], unpack: Callable[[Any], Any]) -> Contender:
    return Contender(name, "peer", pack, lambda packed, _: unpack(packed))


def _micro_reader(module: Any) -> list[Contender]:
    def unpack(packed: bytes, size: int) -> bytearray:
        output = bytearray(size)
        module.lzw_decode_into(packed, output)
        return output

    return [Contender("micro-reader-codecs", "peer", partial(encode, codec="lzw-tiff"), unpack, decodes_only=True)]


_PEERS: dict[str, Callable[[Any], list[Contender]]] = {
    "zlib": lambda m: [_plain(f"zlib {n}", partial(m.compress, level=n), m.decompress) for n in (1, 6, 9)],
    "lzma": lambda m: [_plain("lzma 6", m.compress, m.decompress)],
    "ncompress": lambda m: [_plain("ncompress", m.compress, m.decompress)],
    "imagecodecs": lambda m: [Contender("imagecodecs", "peer", m.lzw_encode, lambda p, n: m.lzw_decode(p, out=n))],
    "micro_reader_codecs": _micro_reader,
    "lz4.frame": lambda m: [_plain("lz4", partial(m.compress, content_checksum=True), m.decompress)],
    "zstandard": lambda m: [
        _plain(f"zstd {n}", m.ZstdCompressor(n, write_checksum=True).compress, m.decompress) for n in (1, 3, 19)
    ],
}


def contenders(threads: int = 1) -> list[Contender]:
    found = list(_ours(threads))
    for name, wrap in _PEERS.items():
        try:
            found += wrap(import_module(name))
        except ImportError:
            continue
    return [*found, Contender("memory copy", "limit", bytearray, lambda copy, _: bytes(copy))]


def _timed(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    start = time.perf_counter()
    result = function(*arguments)
    return result, time.perf_counter() - start


def _round_trip(contender: Contender, data: bytes) -> tuple[int, float, float]:
    packed, encode_seconds = _timed(contender.encode, data)
    restored, decode_seconds = _timed(contender.decode, packed, len(data))
    if restored != data:
        raise LzkitError("the round trip gives other data")
    return len(packed), encode_seconds, decode_seconds


def measure(
    entrants: Sequence[Contender], inputs: Sequence[bytes], rounds: int, advance: Callable[[int], None] = lambda _: None
) -> list[Score]:
    """The contenders take turns, so that a busy moment costs them alike. `advance` hears of the bytes done."""
    scores = [Score(contender) for contender in entrants]
    for data in inputs:
        trips: list[list[tuple[int, float, float]]] = [[] for _ in scores]
        for _ in range(rounds):
            for score, own in zip(scores, trips, strict=True):
                try:
                    own += [] if score.error else [_round_trip(score.contender, data)]
                except Exception as error:  # one contender's failure is its result
                    score.error = str(error) or type(error).__name__
                advance(len(data))
        for score, own in zip(scores, trips, strict=True):
            size, encode_seconds, decode_seconds = (min(column) for column in zip(*own or [(0, 0, 0)], strict=True))
            score.input_size += len(data)
            score.size += int(size)
            score.encode_seconds += encode_seconds
            score.decode_seconds += decode_seconds
    return scores


def draw(scores: Sequence[Score], figure: "Figure") -> None:
    """Size against speed, for each direction."""
    figure.set_size_inches(11, 7)
    sound, drawn = [score for score in scores if not score.error], []
    for axes, direction in zip(figure.subplots(1, 2, sharey=True), ("encode", "decode"), strict=True):
        axes.set(xscale="log", xlabel=f"{direction} speed, MB/s (right is better)")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("")
        axes.grid(alpha=0.25, which="both")
        axes.margins(0.12, 0.08)
        points: dict[tuple[float, float], Contender] = {}
        for score in sound:
            speed = getattr(score, f"{direction}_speed")
            if speed and score.contender.kind == "limit":
                axes.set_title(f"{score.contender.name}: {speed:,.0f} MB/s", loc="right", fontsize=9, color="dimgray")
            elif speed:
                points[speed, 100 * score.size / score.input_size] = score.contender
        for point, contender in points.items():
            axes.plot(*point, "o" if contender.kind == "lzkit" else "s", color=_COLOURS[contender.kind], markersize=5)
        drawn.append((axes, points))
    figure.axes[0].set_ylabel("size, % of the input (lower is better)")
    figure.draw_without_rendering()  # so that the names are measured against the final layout
    for axes, points in drawn:
        _label_apart(axes, points)


def _label_apart(axes: "Axes", points: dict[tuple[float, float], Contender]) -> None:
    """Puts each name at the nearest place where it covers no point and no other name."""
    taken = [line.get_window_extent() for line in axes.lines]
    places = [(side, rise) for rise in (0, -8, 8, -17, 17, -26, 26) for side in (1, -1)]
    for point, contender in points.items():
        note = axes.annotate(contender.name, point, (0, 0), textcoords="offset points", fontsize=8, va="center")
        note.set_color(_COLOURS[contender.kind])
        for side, rise in places:
            note.set(position=(6 * side, rise), horizontalalignment="left" if side > 0 else "right")
            box = note.get_window_extent()
            if not box.count_overlaps(taken) and all(axes.bbox.contains(*corner) for corner in box.corners()):
                break
        taken.append(box)
