import lzma
import sys
import threading

import pytest
from hypothesis import given
from hypothesis import strategies as st

import lzkit
from lzkit import Trace
from tests.support import dictionaries, noise, shared, text

IMPLEMENTATIONS = ("native", "reference")
POLICIES = st.sampled_from(["evict", "evict", "freeze", "reset"])


@st.composite
def cases(draw, codec):
    """Parameters so tight that the dictionary is full nearly all the time, and data with runs and repeats."""
    alphabet = draw(st.sampled_from([b"a", b"ab", b"cab", b"\0\1\2\3\xff"]))
    params = {
        "lz78": {
            "capacity": st.integers(2, 12),
            "when_full": POLICIES,
            "index": st.sampled_from(["growing", "fixed"]),
            "tail": st.sampled_from(["index", "pair", "terminator"]),
        },
        "lzw": {"capacity": st.integers(max(len(alphabet), 2), 14), "when_full": POLICIES},
        "lz77": {"window": st.sampled_from([1, 2, 8, 64, 1024]), "start": st.sampled_from(["grow", "zeros", "raw"])},
        "lzw-unix": {"max_bits": st.integers(9, 10), "block_mode": st.booleans()},
        "lzw-gif": {"min_code_size": st.integers(2, 8)},
        "lzw-pdf": {"early_change": st.integers(0, 1)},
    }.get(codec, {})
    params = draw(st.fixed_dictionaries(params))
    if codec in ("lz78", "lzw", "lz77"):
        params["alphabet"] = alphabet
    letters = st.sampled_from(b"\0\1\2\3" if codec == "lzw-gif" else alphabet)
    pieces = draw(st.lists(st.tuples(st.lists(letters, min_size=1, max_size=20), st.integers(1, 12)), max_size=12))
    return params, b"".join(bytes(piece) * times for piece, times in pieces)


@pytest.mark.parametrize("codec", lzkit.list_codecs())
@given(drawn=st.data(), level=st.integers(1, 9))
def test_each_decoder_rebuilds_each_encoders_dictionary(codec, drawn, level):
    params, data = drawn.draw(cases(codec))
    payloads = set()
    for writer in IMPLEMENTATIONS:
        payload = lzkit.encode(data, codec, params, level=level, implementation=writer, trace=(written := Trace()))
        assert payload == lzkit.encode(data, codec, params, level=level, implementation=writer)
        payloads.add(payload)
        size, expected = None if codec.startswith("lzw-") else len(data), dictionaries(written.events)
        for reader in IMPLEMENTATIONS:
            assert lzkit.decode(payload, codec, params, size=size, implementation=reader) == data
            lzkit.decode(payload, codec, params, size=size, implementation=reader, trace=(read := Trace()))
            assert dictionaries(read.events) == expected
    assert len(payloads) == 1 or codec.startswith("lz77")


@pytest.mark.parametrize("codec", ["lz78", "lzw"])
@pytest.mark.parametrize("capacity", [257, 320, 4097, 9000])
def test_eviction_agrees_in_tables_of_many_words(codec, capacity):
    data, params = bytes(30000) + text(60000) + noise(9000) + b"ab" * 9000, {"capacity": capacity}
    native, reference = (lzkit.encode(data, codec, params, implementation=one) for one in IMPLEMENTATIONS)
    assert native == reference
    assert lzkit.decode(native, codec, params, size=len(data)) == data


@pytest.mark.parametrize("codec", ["lz77", "lz77-runs"])
@pytest.mark.parametrize("level", range(1, 10))
def test_every_level_on_data_of_many_segments(codec, level):
    data = text(700_000) + noise(300_000) + bytes(100_000) + noise(60_000).translate(b"ab" * 128) + text(999)
    payload = lzkit.encode(data, codec, level=level)
    assert lzkit.decode(payload, codec, size=len(data)) == data
    assert len(payload) < 0.7 * len(data)


@pytest.mark.parametrize(("level", "most"), [(6, 1.05), (9, 1.0)])
def test_lz77_finds_matches_in_a_small_alphabet(level, most):
    data, params = noise(30_000).translate(b"ab" * 128), {"alphabet": "ab"}
    textbook = len(lzkit.encode(data, "lz77", params, implementation="reference"))
    assert len(lzkit.encode(data, "lz77", params, level=level)) <= most * textbook


@pytest.mark.parametrize("codec", lzkit.list_codecs())
def test_kernels_release_the_gil(codec):
    """With no forced switches, another thread can run only while a kernel has let go."""
    native, data = lzkit.get_codec(codec, "native"), text(3 << 20)
    payload, interval, ticks, stop = lzkit.encode(data, native), sys.getswitchinterval(), [], threading.Event()

    def tick():
        while not stop.wait(0.0001):
            ticks.append(None)

    sys.setswitchinterval(100)
    (other := threading.Thread(target=tick)).start()
    try:
        for function, argument in ((native.encode, data), (native.decode, payload)):
            ticks.clear()
            for _ in range(50):
                if not ticks:
                    function(argument, lzkit.Context(native.resolve(), has_size=True, limit=len(data)))
            assert ticks
    finally:
        stop.set()
        sys.setswitchinterval(interval)
        other.join()


def test_an_observers_exception_comes_through(implementation):
    class Bored(Trace):
        def token(self, *arguments, **named):
            raise lzkit.LimitError("enough")

    with pytest.raises(lzkit.LimitError, match="enough"):
        lzkit.encode(b"abc", "lzw", implementation=implementation, trace=Bored())


@pytest.mark.slow
def test_the_corpus_round_trips():
    files = [*shared("corpus", "canterbury").iterdir(), *shared("corpus", "silesia").iterdir()]
    assert len(files) == 15
    for path in files:
        data = lzma.decompress(path.read_bytes())
        for codec in lzkit.list_codecs():
            same = lzkit.decompress(lzkit.compress(data, codec, threads=0), threads=0) == data
            assert same, (path.name, codec)


@pytest.mark.parametrize("codec", ["lz77", "lz77-runs"])
@pytest.mark.parametrize("level", [1, 6, 9])
def test_a_match_and_a_distance_beyond_24_bits(codec, level):
    data = text(9999) + bytes(2**24 + 99) + text(9999)
    same = lzkit.decode(lzkit.encode(data, codec, level=level), codec, size=len(data)) == data
    assert same


def test_choosing_a_code_passes_over_empty_bins():
    """Found by UBSan, under which alone it can fail by more than the round trip."""
    data = b"\x67\x0a\x9b" * 4
    assert lzkit.decode(lzkit.encode(data, "lz77-runs", level=4), "lz77-runs") == data
