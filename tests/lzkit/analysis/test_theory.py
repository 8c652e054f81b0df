"""Each statement of the textbook's theory, held against the product."""

from itertools import product
from math import log2
from statistics import mean

import pytest
from hypothesis import given
from hypothesis import strategies as st

import lzkit
from lzkit import Token, Trace, analysis
from lzkit.analysis import Source

STICKY = Source(
    {"00": {"0": 0.9, "1": 0.1}, "01": {"0": 0.5, "1": 0.5}, "10": {"0": 0.5, "1": 0.5}, "11": {"0": 0.1, "1": 0.9}}
)


def tokens_of(data, codec, params, **options):
    lzkit.encode(data, codec, params, trace=(trace := Trace()), **options)
    return [event for event in trace.events if isinstance(event, Token)]


@given(letters=st.integers(1, 256), data=st.binary(min_size=1, max_size=600))
def test_lz78_keeps_within_its_bound(letters, data):
    data = bytes(byte % letters for byte in data)
    tokens = tokens_of(data, "lz78", {"alphabet": bytes(range(letters))})
    assert len(tokens) == analysis.lz78_phrases(data)
    assert sum(token.width for token in tokens) <= analysis.lz78_bound(len(tokens), letters)
    assert analysis.lz78_bound(len(tokens), letters) == len(tokens) * (log2(len(tokens)) + log2(letters) + 2)


@pytest.mark.parametrize("k", range(1, 11))
def test_the_worst_input(k):
    worst = analysis.lz78_worst_case(k)
    figures = len(worst), len(tokens_of(worst, "lz78", {"alphabet": "01"}))
    assert figures == ((k - 1) * 2 ** (k + 1) + 2, 2 ** (k + 1) - 2)
    assert k != 3 or figures == (34, 14)


def test_no_input_as_long_is_worse():
    assert max(analysis.lz78_phrases(bytes(word)) for word in product(b"01", repeat=10)) == 6


@pytest.mark.parametrize("codec", ["lz78", "lzw", "lz77"])
@pytest.mark.slow
def test_few_inputs_shrink(codec):
    n, inputs = 14, [bytes(word) for word in product(b"01", repeat=14)]
    saved = [n - sum(token.width for token in tokens_of(data, codec, {"alphabet": "01"})) for data in inputs]
    assert min(saved) <= 0 < max(saved)
    for t in range(1, n):
        assert sum(bits >= t for bits in saved) / len(inputs) <= 2 ** (1 - t)


@given(weights=st.lists(st.integers(1, 999), min_size=2, max_size=6), block=st.integers(1, 4))
def test_huffman_on_a_memoryless_source(weights, block):
    shares = [weight / sum(weights) for weight in weights]
    source, entropy = Source.memoryless(dict(zip("abcdef", shares, strict=False))), -sum(p * log2(p) for p in shares)
    assert source.entropy_rate == pytest.approx(entropy)
    assert source.huffman() <= entropy + max(shares) + 0.086
    assert entropy - 1e-9 <= source.huffman(block) < entropy + 1 / block
    assert sum(2**-length for length in analysis.huffman_lengths(weights)) == 1


def test_the_markov_source():
    assert list(STICKY.steady_state.values()) == pytest.approx([5 / 12, 1 / 12, 1 / 12, 5 / 12])
    assert round(STICKY.entropy_rate, 4) == 0.5575
    assert STICKY.huffman_per_state == pytest.approx(1)
    assert analysis.analyze(STICKY.sample(400_000), []).entropies[2] == pytest.approx(0.5575, abs=0.005)


def test_the_codecs_approach_the_rate_slowly():
    result = analysis.convergence(STICKY, 1 << 18, codecs=["lz77", "lz78"])
    for costs in (*result.by_size.values(), result.by_window):
        later = list(costs.values())[2:]
        assert later == sorted(later, reverse=True)
        assert 1.1 * result.entropy_rate < later[-1] < 0.85


@pytest.mark.parametrize("bits", [10, 14])
def test_lz77s_typical_match(bits):
    params = {"alphabet": "01", "window": 2**bits, "start": "raw"}
    tokens = tokens_of(STICKY.sample(2**bits + 30_000), "lz77", params, implementation="reference")
    assert mean(token.length for token in tokens if token.length) == pytest.approx(bits / 0.5575, rel=0.15)
