"""The headers as an author's kernel meets them. `Window` says what is right."""

import importlib.util
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import lzkit
from tests.support import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="needs Linux and cc")


@pytest.fixture(scope="module")
def kernel(tmp_path_factory):
    built = tmp_path_factory.mktemp("kernel") / "_native.so"
    flags = ["-std=c11", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC", "-DPy_LIMITED_API=0x030B0000"]
    folders = [f"-I{ROOT / 'plugins/include'}", f"-I{sysconfig.get_path('include')}"]
    subprocess.run(["cc", *flags, *folders, Path(__file__).with_name("subject.c"), "-o", built], check=True)
    spec = importlib.util.spec_from_file_location("_native", built)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def reference(payload, context, alphabet):
    window = lzkit.Window(context, 4)
    window.expect(int.from_bytes(payload[:4], "little"))
    for at in range(4, len(payload), 3):
        window.append(payload[at : at + 1], payload[at + 1], payload[at + 2])
    return window.finish()


def outcome(decode, payload, **fields):
    context = lzkit.Context({}, trace=lzkit.Trace(), **fields)
    try:
        return decode(payload, context, b"a"), context.trace.events
    except lzkit.LzkitError as error:
        return type(error), context.trace.events


@given(
    st.lists(st.tuples(st.integers(97, 99), st.sampled_from([1, 1, 1, 2, 3, 4, 5, 0]), st.integers(0, 70)), max_size=5),
    st.sampled_from([0, 0, 0, 1, -1]),
    st.sampled_from([0, 0, 1, -1]),
    st.booleans(),
)
def test_c_and_python_give_the_same_data_errors_and_events(kernel, sequences, misstated, spare, has_size):
    size = max(sum(1 + length for *_, length in sequences) + misstated, 0)
    payload = size.to_bytes(4, "little") + b"".join(map(bytes, sequences))
    fields = {"has_size": has_size, "limit": max(size + spare, 0)}
    assert outcome(kernel.decode, payload, **fields) == outcome(reference, payload, **fields)


def test_a_stated_size_gets_its_room_or_is_refused_at_once(kernel):
    payload = (256 * 2000).to_bytes(4, "little") + b"a\1\xff" * 2000
    assert kernel.decode(payload, lzkit.Context({}), b"a") == b"a" * 256 * 2000
    with pytest.raises(lzkit.LimitError):
        kernel.decode(b"\xff" * 4, lzkit.Context({}), b"a")


def test_a_decoder_that_stops_short_hands_out_no_memory(kernel):
    with pytest.raises(lzkit.TruncatedDataError):
        kernel.decode((99).to_bytes(4, "little"), lzkit.Context({}, has_size=True, limit=99), b"a")


def test_an_encoder_that_exceeds_its_bound_is_named(kernel):
    assert kernel.encode(b"abc", lzkit.Context({}), b"a", 0) == b"abc"
    with pytest.raises(lzkit.PluginError, match="wrote 4 bytes where it had room for 3"):
        kernel.encode(b"abc", lzkit.Context({}), b"a", 1)
