"""A dictionary of fixed capacity for codecs of the LZ78 family: spec/codecs/phrase-table.md."""

from collections.abc import Sequence

from lzkit._contract.trace import Trace

_GROUP = 1024


class PhraseTable:
    """Numbered phrases, each a known phrase plus one letter, with a policy for when all slots are taken.

    An encoder and a decoder that make the same calls get the same slots. Every change is reported to `trace`.

    Args:
        initial: The phrases that the first slots hold for good.
        capacity: The number of slots, those included.
        when_full: `evict` a little-used phrase, `freeze` the table, or `reset` it.
        trace: The context's trace.
    """

    def __init__(
        self, initial: Sequence[bytes], capacity: int, when_full: str = "evict", trace: Trace | None = None
    ) -> None:
        if when_full not in ("evict", "freeze", "reset"):
            raise ValueError(f"when_full must be evict, freeze or reset, not {when_full!r}")
        self._initial = initial
        self._capacity = capacity
        self._when_full = when_full
        self._trace = trace
        self._start_afresh()
        if trace:
            for slot, phrase in enumerate(initial):
                trace.add(slot, phrase)

    def _start_afresh(self) -> None:
        self._phrases = list(self._initial)
        self._slots: dict[tuple[int, int], int] = {}
        self._clock = _Clock(len(self._initial))

    def __len__(self) -> int:
        """The number of slots in use, one that is claimed but not yet filled included."""
        return len(self._phrases)

    def __getitem__(self, slot: int) -> bytes:
        """The phrase in a slot."""
        return self._phrases[slot]

    def find(self, prefix: int, letter: int) -> int | None:
        """The slot of the phrase that extends the one in `prefix` by `letter`, if it is known."""
        return self._slots.get((prefix, letter))

    def claim(self, prefix: int) -> int | None:
        """The slot for a new phrase that extends the one in `prefix`, or None if none is to be added.

        The last letter is not needed yet, so an LZW decoder can claim a slot when its encoder did.
        """
        if len(self) < self._capacity:
            self._phrases.append(b"")
            if self._when_full == "evict":
                self._clock.append(prefix)
            return len(self) - 1
        if self._when_full == "reset":
            self._start_afresh()
            if self._trace:
                self._trace.reset()
        elif self._when_full == "evict" and (replaced := self._clock.replace(prefix)):
            victim, its_prefix = replaced
            self._slots.pop((its_prefix, self._phrases[victim][-1]), None)
            if self._trace:
                self._trace.evict(victim)
            return victim
        return None

    def fill(self, slot: int, prefix: int, letter: int) -> None:
        """Put the new phrase in the slot that was claimed for it."""
        self._phrases[slot] = self._phrases[prefix] + bytes([letter])
        self._slots[prefix, letter] = slot
        if self._trace:
            self._trace.add(slot, bytes([letter]), prefix)


class _Clock:
    """Chooses victims among the leaves."""

    def __init__(self, initial: int) -> None:
        self._initial = initial
        self._hand = initial
        self._prefix = [0] * initial
        self._children = [0] * initial
        self._used = bytearray(initial)
        self._is_leaf = bytearray(initial)
        self._group_has_leaf = bytearray(initial // _GROUP + 1)  # may be stale in saying yes

    def append(self, prefix: int) -> None:
        self._prefix.append(prefix)
        self._children.append(0)
        self._used.append(False)
        self._is_leaf.append(False)
        if len(self._prefix) > _GROUP * len(self._group_has_leaf):
            self._group_has_leaf.append(False)
        self._count_child(len(self._prefix) - 1, 0)
        self._used[prefix] = True
        self._count_child(prefix, +1)

    def replace(self, prefix: int) -> tuple[int, int] | None:
        """Give the victim's slot to a child of `prefix`. Returns that slot and the victim's own prefix."""
        self._used[prefix] = True
        self._count_child(prefix, +1)  # which shields it from the hand
        while (leaf := self._next_leaf()) is not None:
            self._hand = leaf + 1
            if not self._used[leaf]:
                bereft, self._prefix[leaf] = self._prefix[leaf], prefix
                self._count_child(bereft, -1)
                return leaf, bereft
            self._used[leaf] = False
        self._count_child(prefix, -1)
        return None

    def _count_child(self, slot: int, change: int) -> None:
        self._children[slot] += change
        self._is_leaf[slot] = slot >= self._initial and self._children[slot] == 0
        self._group_has_leaf[slot // _GROUP] |= self._is_leaf[slot]

    def _next_leaf(self) -> int | None:
        """Goes by groups, so that a table with few leaves is not searched slot by slot."""
        group = self._hand // _GROUP
        leaf = self._is_leaf.find(1, self._hand, (group + 1) * _GROUP)
        while leaf < 0:
            group = self._group_has_leaf.find(1, group + 1)
            if group < 0 and (group := self._group_has_leaf.find(1)) < 0:
                return None
            leaf = self._is_leaf.find(1, group * _GROUP, (group + 1) * _GROUP)
            self._group_has_leaf[group] = leaf >= 0
        return leaf
