"""The trace: what an encoder or a decoder reports about its tokens and its dictionary."""

from typing import NamedTuple, TypeAlias


class Token(NamedTuple):
    """One unit of a payload. It stands for a phrase or a match, if it has one, followed by its letters.

    Attributes:
        slot: The slot of the phrase.
        letters: Letters that are sent as they are.
        distance: How many letters back a match starts.
        length: The length of the match; or, with a slot, the part of the phrase that is used if not all.
        mark: The name of a control code, such as `clear` or `end`.
        bit: Where in the payload the token starts.
        width: How many bits it takes.
    """

    slot: int | None = None
    letters: bytes = b""
    distance: int = 0
    length: int = 0
    mark: str = ""
    bit: int | None = None
    width: int | None = None


class Add(NamedTuple):
    slot: int
    letters: bytes
    prefix: int | None = None


class Evict(NamedTuple):
    slot: int


class Reset(NamedTuple):
    pass


class Slide(NamedTuple):
    letters: bytes
    size: int


Change: TypeAlias = Add | Evict | Reset | Slide
Event: TypeAlias = Token | Change


class Trace:
    """The observer that a codec reports to. It records what it is told; a subclass may do otherwise.

    Report the initial dictionary first. Then report each token, followed by the changes that it brings about.
    A decoder that learns of a change only from the next token reports the change just before that token.

    Attributes:
        events: All that was reported, in order: `Token`s, and named tuples with the arguments of the other methods.
    """

    def __init__(self) -> None:
        self.events: list[Event] = []

    def token(
        self,
        slot: int | None = None,
        letters: bytes = b"",
        distance: int = 0,
        length: int = 0,
        mark: str = "",
        bit: int | None = None,
        width: int | None = None,
    ) -> None:
        """A token was written or read. The arguments are the fields of `Token`."""
        self.events.append(Token(slot, _copied(letters), distance, length, mark, bit, width))

    def add(self, slot: int, letters: bytes, prefix: int | None = None) -> None:
        """An empty slot now holds `letters`, after the phrase in the slot `prefix` if that is given."""
        self.events.append(Add(slot, _copied(letters), prefix))

    def evict(self, slot: int) -> None:
        """A slot is now empty."""
        self.events.append(Evict(slot))

    def reset(self) -> None:
        """The dictionary is again what it was before the first token."""
        self.events.append(Reset())

    def slide(self, letters: bytes, size: int) -> None:
        """`letters` entered the window, which now holds its last `size` letters."""
        self.events.append(Slide(_copied(letters), size))

    def sequence(
        self,
        data: bytes | bytearray | memoryview,
        start: int,
        count: int,
        distance: int,
        length: int,
        window: int,
        bit: int | None = None,
        width: int | None = None,
    ) -> None:
        """Letters were sent, and then a match. Reports each that is not empty as a `token` and a `slide`.

        Args:
            data: The encoder's data, or the decoder's output once it has the match. Letters that the window held at
                first stand before it.
            start: Where in `data` the letters start.
            count: How many they are.
            distance: How far back the match starts.
            length: Its length, or 0 for no match.
            window: The most letters that the window holds.
            bit: Where in the payload all this starts.
            width: How many bits it takes. They go to the match, if there is one, and the letters get none.
        """
        middle, end = start + count, start + count + length
        if not 0 <= start <= middle <= end <= len(data):
            raise ValueError(f"data has {len(data)} letters, so a sequence cannot lie from {start} to {end}")
        if count:
            letters = bytes(data[start:middle])
            self.token(letters=letters, bit=bit, width=0 if length and bit is not None else width)
            self.slide(letters, min(middle, window))
        if length:
            self.token(distance=distance, length=length, bit=bit, width=width)
            self.slide(bytes(data[middle:end]), min(end, window))


def _copied(letters: bytes) -> bytes:
    if isinstance(letters, int):  # which bytes() would take for a number of zeros
        raise TypeError(f"letters must be bytes, such as data[i : i + 1], not the number {letters}")
    return bytes(letters)
