"""The dictionary of the LZ77 family, as a decoder keeps it: the latest letters, from which matches are copied."""

from lzkit._contract.codec import Context
from lzkit._contract.errors import CorruptDataError, TruncatedDataError
from lzkit._contract.trace import Trace


class Window:
    """A decoder's output. It checks each distance and the limit before it writes, and reports to the trace.

    Args:
        context: The decoder's.
        size: How far back a match may start. Declare the same as the codec's `capacity`.
        initial: Letters that the window holds before the data, for a format that starts with a filled one.
    """

    def __init__(self, context: Context, size: int, initial: bytes = b"") -> None:
        self._context, self._trace, self._size = context, context.trace, size
        self._text, self._origin = bytearray(initial), len(initial)
        self._end, self._is_expected = self._origin + context.limit, False
        report_initial(context.trace, initial, size)

    @property
    def position(self) -> int:
        """How many letters are decoded."""
        return len(self._text) - self._origin

    def expect(self, length: int) -> None:
        """For a payload that states its decoded length. Holds that against the caller's, and the tokens against it."""
        if self._context.has_size and length != self._context.size:
            raise CorruptDataError(f"the payload is for {length} bytes, not {self._context.size}")
        self._context.check_limit(length)
        self._end, self._is_expected = self._origin + length, True

    def append(
        self, letters: bytes = b"", distance: int = 0, length: int = 0, bit: int | None = None, width: int | None = None
    ) -> None:
        """Append `letters`, and then copy `length` letters from `distance` back. Either part may be left out.

        A match that is longer than its distance runs into itself, and so repeats. `bit` and `width` say where all this
        lies in the payload. Raises `CorruptDataError`, or `LimitError` where the caller gave a limit and no size.
        """
        text = self._text
        start = len(text)
        held = start + len(letters)
        if held + length > self._end or (
            length and not (0 < distance <= held and distance <= self._size and length > 0)
        ):
            self._refuse(letters, distance, length, bit)
        text += letters
        if length > distance > 0:
            period = text[held - distance :]
            text += period * (length // distance)
            text += period[: length % distance]
        elif length:
            text += text[held - distance : held - distance + length]
        if self._trace:  # called on the class, since an observer need have only the five events' methods
            Trace.sequence(self._trace, text, start, held - start, distance, length, self._size, bit, width)

    def _refuse(self, letters: bytes, distance: int, length: int, bit: int | None) -> None:
        if letters and length:  # so that the trace ends just before the token that is at fault
            self.append(letters, bit=bit, width=None if bit is None else 0)
            letters = b""
        if length < 0:
            fault = "a match has a negative length"
        elif length and distance < 1:
            fault = f"a match has the distance {distance}"
        elif length and distance > (reach := min(len(self._text), self._size)):
            fault = f"a match starts before the window: {distance} back, of {reach}"
        else:
            if not (self._context.has_size or self._is_expected):
                self._context.check_limit(self.position + len(letters) + length)
            fault = "a token runs past the decoded size"
        raise CorruptDataError(fault, bit_offset=bit, decoded=self.position)

    def finish(self) -> bytes:
        """The decoded data. Raises `TruncatedDataError` if it is shorter than `expect` was told."""
        if self._is_expected and len(self._text) < self._end:
            raise TruncatedDataError("the payload ends too early", decoded=self.position)
        return bytes(memoryview(self._text)[self._origin :])


def report_initial(trace: Trace | None, initial: bytes, size: int) -> None:
    if trace and initial:
        held = initial[-size:]
        trace.slide(held[:1] if held.count(held[0]) == len(held) else held, len(held))
