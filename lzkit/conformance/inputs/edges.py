"""Inputs that aim at given lengths and distances: "Edges" in spec/inputs.md."""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

from lzkit.conformance.inputs.shapes import generated, stream

BEYOND_A_BLOCK = (4 << 20) + 4321
LADDER = (1100, 4400, 17_600, 70_400, 281_600, 1_126_400, BEYOND_A_BLOCK)
_EVERY_LENGTH, _EVERY_DISTANCE, _EVERY_PERIOD = 600, 4400, 40
_POWERS = [1 << exponent for exponent in range(9, 23)]
_TAIL, _GAP = 16, 8
_ECHO_LENGTHS = (3, 4, 5, 9, 20)


class Sample(NamedTuple):
    made: str
    data: bytes


def ladder(shape: str, most: int = BEYOND_A_BLOCK, sizes: Iterable[int] = LADDER) -> Iterator[Sample]:
    """Ever longer, up to the first that has `most` letters."""
    for size in sizes:
        yield Sample(f"{size} letters of the shape {shape}", generated(shape, size))
        if size >= most:
            return


@cache
def _counting(digits: int) -> bytes:
    """No `digits` letters in a row occur twice, since each digit of the counter has letters of its own."""
    base = 255 // digits
    order = bytes(sorted(range(1, 256), key=stream("unique", 0, 256).__getitem__))
    data = bytearray(digits * base**digits)
    for place in range(digits):
        letters = order[place * base : (place + 1) * base]
        data[place::digits] = b"".join(bytes([letter]) * base**place for letter in letters) * base ** (
            digits - 1 - place
        )
    return bytes(data)


def unique(size: int) -> bytes:
    """Letters without a zero, and without a match if they are not too many."""
    for digits in (2, 3):
        if size <= len(data := _counting(digits)):
            return data[:size]
    return _without_zeros("noise", size)


def _without_zeros(name: str, size: int) -> bytes:
    return stream(name, 0, size).replace(b"\0", b"\1")


def _of_length(length: int, copied: int) -> Iterator[Sample]:
    letters = unique(length + 1 + _TAIL)
    head, tail = letters[:length], letters[length + 1 :]
    yield Sample(f"{length} letters with no match", head)
    yield Sample(f"{length} letters, and a match of the first {copied}", head + head[:copied] + b"\0" + tail)


def _run(length: int, to_the_end: bool) -> Sample:
    letters = unique(3 + _TAIL)
    return Sample(f"a run of 1 + {length} zeros", letters[:3] + bytes(1 + length) + letters[3:] * (not to_the_end))


def every_length(step: int = 1) -> Iterator[Sample]:
    for length in range(0, _EVERY_LENGTH + 1, step):
        yield from _of_length(length, length)
        yield _run(length, to_the_end=False)
        if length < _EVERY_LENGTH // 2:
            yield _run(length, to_the_end=True)


def long_literals() -> Iterator[Sample]:
    for power in _POWERS[1:]:
        for length in range(power - 1, power + 2):
            yield from _of_length(length, min(length, 1 << 17 if length == power else 24))


def long_matches() -> Iterator[Sample]:
    """Formats count a length from their shortest, or from where a shorter field ends."""
    for power in _POWERS[1:]:
        for beyond in range(-2, 21 if power <= 1 << 16 else 5):
            yield _run(power + beyond, to_the_end=False)


def overlaps() -> Iterator[Sample]:
    """Copies that overtake their source, which a decoder that moves a word at a time must treat apart."""
    for period in range(1, _EVERY_PERIOD + 1):
        letters, data = _without_zeros(f"period {period}", 80 * period), bytearray()
        for number, length in enumerate([*range(2, 72), 127, 128, 129, 300]):
            data += (letters[number * period :][:period] * (2 + length // period))[: period + length]
        yield Sample(f"matches of many lengths at the distance {period}", bytes(data))


def echoes(distances: range, lengths: Iterable[int] = _ECHO_LENGTHS) -> Sample:
    """For each distance and length, a marker and its copy. Zeros lie between, which push nothing out of a table."""
    pairs = [(distance, length) for distance in distances if distance > 0 for length in lengths]
    markers = _without_zeros(f"echoes {distances.start}", sum(length + 2 for _, length in pairs))
    data, at, first_copy, used = bytearray(), 0, 0, 0
    for distance, length in pairs:
        marker, used = markers[used : used + length + 2], used + length + 2
        if at + len(marker) + _GAP > first_copy:
            at, first_copy = len(data), len(data) + distance
        data += bytes(max(at + 1 + distance + length + _GAP - len(data), 0))
        data[at : at + len(marker)] = marker
        for place in range(at + 1, at + 1 + length):
            data[place + distance] = data[place]
        at += len(marker) + _GAP
    return Sample(f"matches at the distances {distances.start} to {distances[-1]}", bytes(data) + unique(_TAIL))


def every_distance() -> Iterator[Sample]:
    for start in range(1, _EVERY_DISTANCE, 200):
        yield echoes(range(start, start + 200), [6])


def far_distances() -> Iterator[Sample]:
    for power in [1 << exponent for exponent in range(3, 9)] + _POWERS:
        yield echoes(range(power - 2, power + 4))


def window_edges(capacity: int) -> Iterator[Sample]:
    """A window that also holds the letters ahead ends a longest match before its capacity."""
    yield from (sample for sample in ladder("mixed") if len(sample.data) < capacity // 2)  # to learn the speed
    yield echoes(range(capacity - 2, capacity + 4))
    yield echoes(range(max(capacity - 300, 1), capacity + 40), [6])
    for period in range(max(capacity - 1, 1), capacity + 2):
        noise = generated("noise", period)
        yield Sample(
            f"noise that repeats at the distance {period}", noise + (noise * 600)[: min(period, 1 << 16) + 600]
        )
