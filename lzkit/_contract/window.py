"""The dictionary of the LZ77 family: the latest letters, from which matches are copied."""

from collections.abc import Iterator
from itertools import islice

from lzkit._contract.codec import Context
from lzkit._contract.errors import CorruptDataError
from lzkit._contract.trace import Trace

_ENTERED_OF_A_MATCH = 64  # of the letters that a long match covers, only the last can start later matches


class Window:
    """A decoder's output. It checks each distance and the limit before it writes, and reports to the trace.

    Args:
        context: The decoder's.
        size: How far back a match may start. Declare the same as the codec's `capacity`.
        initial: Letters that the window holds before the data, for a format that starts with a filled one.
    """

    def __init__(self, context: Context, size: int, initial: bytes = b"") -> None:
        self._context, self._size = context, size
        self._text, self._origin = bytearray(initial), len(initial)
        self._end = self._origin + context.limit
        _report_initial(context.trace, initial, size)

    @property
    def position(self) -> int:
        """How many letters are decoded."""
        return len(self._text) - self._origin

    def append(
        self, letters: bytes = b"", distance: int = 0, length: int = 0, bit: int | None = None, width: int | None = None
    ) -> None:
        """Append `letters`, and then copy `length` letters from `distance` back. Either part may be left out.

        A match that is longer than its distance runs into itself, and so repeats. `bit` and `width` say where all this
        lies in the payload. Raises `CorruptDataError`, or `LimitError` where the caller gave a limit and no size.
        """
        text, trace = self._text, self._context.trace
        held = len(text) + len(letters)
        if length and not (0 < distance <= held and distance <= self._size and length > 0):
            raise CorruptDataError("a match starts before the window", bit_offset=bit, decoded=self.position)
        if held + length > self._end:
            if not self._context.has_size:
                self._context.check_limit(held + length - self._origin)
            raise CorruptDataError("a token runs past the decoded size", bit_offset=bit, decoded=self.position)
        text += letters
        if length > distance:
            repeats, rest = divmod(length, distance)
            text += text[held - distance :] * repeats + text[held - distance : held - distance + rest]
        elif length:
            text += text[held - distance : held - distance + length]
        if trace:
            _report(trace, text, held - len(letters), len(letters), distance, length, self._size, bit, width)

    def finish(self) -> bytes:
        """The decoded data."""
        return bytes(memoryview(self._text)[self._origin :])


class MatchFinder:
    """An encoder's view of its data. It finds matches, and reports to the trace what the encoder sends.

    Loop over `sequences` for a greedy parse, or choose with `find` and `send`. It is simple rather than fast.

    Args:
        data: The encoder's.
        context: The encoder's. A higher level tries more candidates.
        size: How far back a match may start.
        shortest: The shortest match that the format has.
        longest: The longest, or None.
        initial: As for `Window`.

    Attributes:
        position: How many letters have been sent.
    """

    def __init__(
        self,
        data: bytes,
        context: Context,
        size: int,
        shortest: int = 3,
        longest: int | None = None,
        initial: bytes = b"",
    ) -> None:
        if shortest < 1 or (longest is not None and longest < shortest):
            raise ValueError(f"a match cannot have from {shortest} to {longest} letters")
        self.position = 0
        self._text, self._origin = initial + bytes(data), len(initial)
        self._trace, self._size, self._tries = context.trace, size, 1 + context.level // 3
        self._shortest, self._longest = shortest, longest or len(data)
        self._places: dict[bytes, list[int]] = {}
        self._entered = max(self._origin - size, 0)
        _report_initial(self._trace, initial, size)

    def find(self, position: int, end: int | None = None) -> tuple[int, int]:
        """The distance and the length of a match at `position` that stops by `end`, or (0, 0). Ask in rising order."""
        text, at, shortest, places = self._text, self._origin + position, self._shortest, self._places
        most = min(self._longest, (len(text) if end is None else min(self._origin + end, len(text))) - at)
        for place in range(max(self._entered, at - _ENTERED_OF_A_MATCH) if position else self._entered, at):
            places.setdefault(text[place : place + shortest], []).append(place)
        self._entered = max(self._entered, at)
        best = 0, 0
        if most >= shortest and (candidates := places.get(text[at : at + shortest])):
            for place in islice(reversed(candidates), self._tries):
                if at - place > self._size or best[1] == most:
                    break
                if place < at and (length := self.length_at(position, at - place, most)) > best[1]:
                    best = at - place, length
        return best

    def length_at(self, position: int, distance: int, most: int | None = None) -> int:
        """How many letters from `position` on repeat those `distance` before them, up to `most`."""
        text, start = self._text, self._origin + position
        at, end, step = start, len(text) if most is None else min(start + most, len(text)), 8
        while at < end and 0 < distance <= start:
            stop = min(at + step, end)
            difference = int.from_bytes(text[at:stop]) ^ int.from_bytes(text[at - distance : stop - distance])
            if difference:
                return stop - start - (difference.bit_length() + 7) // 8
            at, step = stop, min(4 * step, 4096)
        return at - start

    def send(
        self, letters: int = 0, distance: int = 0, length: int = 0, bit: int | None = None, width: int | None = None
    ) -> bytes:
        """Move past so many letters and then a match, as `Window.append` will. Returns those letters."""
        at = self._origin + self.position
        self.position += letters + length
        if self._trace:
            _report(self._trace, self._text, at, letters, distance, length, self._size, bit, width)
        return self._text[at : at + letters]

    def sequences(self, tail: int = 0, last_start: int | None = None) -> Iterator[tuple[bytes, int, int]]:
        """Parse greedily, and send as it goes. Yields letters, and the distance and length of the match after them.

        The last item has the letters that are left, which may be none, and a length of 0.

        Args:
            tail: How many letters at the end of the data no match may cover.
            last_start: How many letters before the end the last match must start, if that is more.
        """
        size = len(self._text) - self._origin
        position, stop = self.position, size - max(tail + self._shortest, last_start or 0)
        while position <= stop:
            distance, length = self.find(position, size - tail)
            if length:
                yield self.send(position - self.position, distance, length), distance, length
            position += length or 1
        yield self.send(size - self.position), 0, 0


def _report_initial(trace: Trace | None, initial: bytes, size: int) -> None:
    if trace and initial:
        held = initial[-size:]
        trace.slide(held[:1] if held.count(held[0]) == len(held) else held, len(held))


def _report(
    trace: Trace,
    text: bytes | bytearray,
    at: int,
    letters: int,
    distance: int,
    length: int,
    size: int,
    bit: int | None,
    width: int | None,
) -> None:
    """Letters and a match are two tokens. The place of both goes to the match, if there is one."""
    if letters:
        sent = bytes(text[at : at + letters])
        trace.token(letters=sent, bit=bit, width=0 if length and bit is not None else width)
        trace.slide(sent, min(at + letters, size))
    if length:
        trace.token(distance=distance, length=length, bit=bit, width=width)
        trace.slide(bytes(text[at + letters : at + letters + length]), min(at + letters + length, size))
