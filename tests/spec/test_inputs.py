"""The generator against its page, by a second, plain reading of it."""

import re
from hashlib import shake_128
from itertools import count, pairwise

import pytest

from lzkit.conformance.inputs import edges
from lzkit.conformance.inputs.shapes import SHAPES, generated
from tests.support import ROOT

PAGE = (ROOT / "spec/inputs.md").read_text()


@pytest.mark.parametrize("shape", SHAPES)
def test_a_shape_starts_as_the_page_says_and_only_grows(shape):
    assert re.search(f"^\\| `{shape}` .*`(\\w+)` \\|$", PAGE, re.M)[1] == generated(shape, 8).hex()
    assert SHAPES[shape](3, 50_000)[:999] == generated(shape, 999, seed=3)


def test_mixed_as_the_page_defines_it():
    data, names = bytearray(), ["text", "text", "binary", "noise", "repetitive", "few"]
    for number in count():
        k, n, s, *f, r = shake_128(f"mixed {number} 0".encode()).digest(8)
        h = len(data)
        length = (1 + n) << s % 8 % (1 + h.bit_length() // 2)
        if k % 8 < 6 or not h:
            data += generated(names[k % 8] if k % 8 < 6 else "text", h + length)[h:]
        else:
            distance = 1 + (int.from_bytes(f, "little") >> 8 + r % 24) % h
            for _ in range(length):
                data.append(data[-distance])
        if len(data) > 100_000:
            break
    assert data == generated("mixed", len(data))


def test_unique_letters_have_no_match():
    letters = edges.unique(32_258)
    assert len(set(pairwise(letters))) == len(letters) - 1
    letters = edges.unique(200_000)
    assert len({letters[at : at + 3] for at in range(len(letters) - 2)}) == len(letters) - 2


@pytest.mark.parametrize("distances", [range(1, 60), range(4090, 4100), range(65_300, 65_600)])
def test_echoes_hold_each_distance(distances):
    data, latest, found = edges.echoes(distances, [6]).data, {}, set()
    for at in range(len(data)):
        if 0 not in (key := data[at : at + 6]):
            found.add(at - latest.get(key, at))
            latest[key] = at
    assert found >= set(distances)
