"""Memoryless and Markov sources."""

import codecs
import os
import random
import tomllib
from bisect import bisect
from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from math import fsum, gcd
from typing import Any, NamedTuple

from lzkit._contract.errors import ParameterError
from lzkit._contract.parameters import whole_number
from lzkit.analysis._theory import entropy, huffman_cost, require_numpy

_MOST_STATES, _MOST_BLOCKS, _MOST_BYTES = 1024, 1 << 16, 1 << 22
_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32"}
_MARKS |= {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}


class _Move(NamedTuple):
    letter: int
    probability: float
    state: str


class Source:
    """An ergodic Markov source. Any other chain is refused with `ParameterError`.

    Args:
        states: For each state's name, the probability of each letter: a number, or a fraction such as `"1/3"`.
            The next state is the one with the longest name that the state's name and the letter end with.
            To name it instead, give `[probability, state]`.
    """

    def __init__(self, states: Mapping[str, Mapping[str, Any]]) -> None:
        if not isinstance(states, Mapping) or not 1 <= len(states) <= _MOST_STATES:
            raise ParameterError(f"a source needs a table of 1 to {_MOST_STATES} states")
        self._moves = {name: _moves_of(name, states) for name in states}
        _require_ergodic(self._moves)

    @classmethod
    def memoryless(cls, letters: Mapping[str, Any]) -> "Source":
        """A source of independent letters, given the probability of each."""
        return cls({"": letters})

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Source":
        """Read a TOML file, in UTF-8 or UTF-16, with a table `letters` for `memoryless` or else a table `states`."""
        with open(path, "rb") as file:
            raw = file.read(_MOST_BYTES + 1)
        try:
            if len(raw) > _MOST_BYTES:
                raise ParameterError(f"it is longer than {_MOST_BYTES} bytes")
            tables = tomllib.loads(raw.decode(_encoding_of(raw)))
            if list(tables) not in (["letters"], ["states"]):
                raise ParameterError("it must have just one table, [letters] or [states]")
            return cls.memoryless(tables["letters"]) if "letters" in tables else cls(tables["states"])
        except UnicodeError:
            raise ParameterError(f"{path}: it is not text in UTF-8 or UTF-16") from None
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise ParameterError(f"{path}: it is not valid TOML: {error}") from None
        except ParameterError as error:
            raise ParameterError(f"{path}: {error}") from None

    @property
    def alphabet(self) -> bytes:
        """The letters that can come, in rising order."""
        return bytes(sorted({move.letter for moves in self._moves.values() for move in moves}))

    @cached_property
    def steady_state(self) -> dict[str, float]:
        """The share of time spent in each state."""
        if len(self._moves) == 1:
            return dict.fromkeys(self._moves, 1.0)
        require_numpy()
        import numpy as np

        numbers = {name: number for number, name in enumerate(self._moves)}
        balance = -np.eye(len(numbers))
        for name, moves in self._moves.items():
            for move in moves:
                balance[numbers[move.state], numbers[name]] += move.probability
        balance[0] = 1  # one equation follows from the others, and gives way to "the shares add up to 1"
        return dict(zip(numbers, np.linalg.solve(balance, np.eye(len(numbers))[0]).tolist(), strict=True))

    @property
    def entropy_rate(self) -> float:
        """H(X|S), in bits per letter: what no code can beat."""
        return fsum(share * entropy(self._weights(name)) for name, share in self.steady_state.items())

    @property
    def huffman_per_state(self) -> float:
        """The bits per letter of one Huffman code for each state."""
        return fsum(share * huffman_cost(self._weights(name)) for name, share in self.steady_state.items())

    def huffman(self, block: int = 1) -> float:
        """The bits per letter of one Huffman code for blocks of so many letters."""
        paths = {(b"", name): share for name, share in self.steady_state.items()}
        for _ in range(whole_number("block", block, 1)):
            longer: dict[tuple[bytes, str], float] = defaultdict(float)
            for (letters, name), share in paths.items():
                for move in self._moves[name]:
                    longer[letters + bytes([move.letter]), move.state] += share * move.probability
                if len(longer) > _MOST_BLOCKS:
                    raise ParameterError(f"there are too many blocks of {block} letters")
            paths = longer
        blocks: dict[bytes, float] = defaultdict(float)
        for (letters, _name), share in paths.items():
            blocks[letters] += share
        return huffman_cost(list(blocks.values())) / block

    def sample(self, size: int, seed: int = 0) -> bytes:
        """Draw letters, starting from the steady state. The same seed gives the same letters."""
        draw, letters = random.Random(seed).random, bytearray(whole_number("size", size, 0))
        edges = {name: list(accumulate(self._weights(name)))[:-1] for name in self._moves}
        state = list(self._moves)[bisect(list(accumulate(self.steady_state.values()))[:-1], draw())]
        for position in range(size):
            letters[position], _, state = self._moves[state][bisect(edges[state], draw())]
        return bytes(letters)

    def _weights(self, state: str) -> list[float]:
        return [move.probability for move in self._moves[state]]


def _encoding_of(raw: bytes) -> str:
    """With no mark, the zero byte beside the first character, which is ASCII, gives UTF-16 away."""
    unmarked = "utf-16-be" if raw[:1] == b"\0" else "utf-16-le" if raw[1:2] == b"\0" else "utf-8-sig"
    return next((encoding for mark, encoding in _MARKS.items() if raw.startswith(mark)), unmarked)


def _moves_of(name: str, states: Mapping[str, Any]) -> list[_Move]:
    where, moves = f" in state {name!r}" * bool(name), []
    if not isinstance(name, str) or not isinstance(states[name], Mapping):
        raise ParameterError(f"there must be a table of letters and their probabilities{where}")
    for letter, given in states[name].items():
        if not (isinstance(letter, str) and len(letter) == 1 and letter <= "\xff"):
            raise ParameterError(f"{letter!r}{where} is not one letter with a code point below 256")
        endings = ((name + letter)[start:] for start in range(len(name) + 2))
        following = next((ending for ending in endings if ending in states), None)
        number, following = given if isinstance(given, list | tuple) and len(given) == 2 else (given, following)
        if probability := _probability(number, f"of {letter!r}{where}"):
            if not isinstance(following, str) or following not in states:
                raise ParameterError(f"no known state follows {letter!r}{where}; write [probability, state]")
            moves.append(_Move(ord(letter), probability, following))
    total = fsum(move.probability for move in moves)
    if abs(total - 1) > 1e-6:
        raise ParameterError(f'the probabilities{where} add up to {total:g}, not 1; fractions such as "1/3" are exact')
    return [move._replace(probability=move.probability / total) for move in moves]


def _probability(given: Any, whose: str) -> float:
    try:
        number = float(Fraction(given) if isinstance(given, str) and "/" in given else given)
    except (TypeError, ValueError, ArithmeticError):
        number = -1
    if isinstance(given, bool) or not 0 <= number <= 1:
        raise ParameterError(f"the probability {whose} must be from 0 to 1, not {given!r:.40}")
    return number


def _require_ergodic(moves: Mapping[str, list[_Move]]) -> None:
    edges = {(name, move.state) for name in moves for move in moves[name]}
    first = next(iter(moves))
    forward, backward = _distances(first, edges), _distances(first, {(end, start) for start, end in edges})
    for name in moves:
        if name not in forward or name not in backward:
            start, end = (name, first) if name in forward else (first, name)
            raise ParameterError(f"the chain is not ergodic: state {end!r} cannot be reached from state {start!r}")
    if (period := gcd(*(forward[start] + 1 - forward[end] for start, end in edges))) > 1:
        raise ParameterError(f"the chain is not ergodic: it has period {period}")


def _distances(first: str, edges: set[tuple[str, str]]) -> dict[str, int]:
    following, distances, queue = defaultdict(list), {first: 0}, [first]
    for start, end in edges:
        following[start].append(end)
    for state in queue:
        for end in following[state]:
            if end not in distances:
                distances[end] = distances[state] + 1
                queue.append(end)
    return distances
