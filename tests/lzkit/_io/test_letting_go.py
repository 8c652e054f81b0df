"""A call that fails lets go of the caller's buffer, while its error is still held."""

import gc
import time

import pytest

import lzkit
from tests.support import text

DATA = text(3000)


@pytest.fixture(autouse=True)
def no_collector():
    gc.disable()
    yield
    gc.enable()


def fails_and_lets_go(call, given, kind=lzkit.LzkitError):
    buffer = bytearray(given)
    with pytest.raises(kind) as caught:
        call(buffer)
    buffer.clear()  # raises BufferError while any view is left
    return caught.value


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("block_size", [500, None])
def test_decompress(threads, block_size, implementation):
    def call(file, **options):
        return lzkit.decompress(file, threads=threads, implementation=implementation, **options)

    file = lzkit.compress(DATA, block_size=block_size)
    for at in range(0, len(file), 37):
        fails_and_lets_go(call, file[:at])
        fails_and_lets_go(call, file[:at] + bytes([file[at] ^ 1]) + file[at + 1 :])
    fails_and_lets_go(lambda file: call(file, max_output=9), file, lzkit.LimitError)
    fails_and_lets_go(call, b"\x1f\x9d\x90\xff\xff\xff")


@pytest.mark.parametrize("codec", lzkit.list_codecs())
def test_decode(codec, implementation):
    cut = lzkit.encode(DATA, codec)[:500]
    fails_and_lets_go(lambda payload: lzkit.decode(payload, codec, size=3000, implementation=implementation), cut)


@pytest.mark.parametrize("raised", [KeyError, KeyboardInterrupt])
@pytest.mark.parametrize("threads", [1, 3])
def test_a_codec_that_raises_while_others_of_its_calls_run(raised, threads):
    def encode(data, context):
        part = data[1:]
        if part[0]:
            time.sleep(0.05)
        raise raised

    codec = lzkit.Codec("acme.raising", encode, encode, dictionary="none", zero_copy=True)
    kind = lzkit.PluginError if raised is KeyError else raised
    fails_and_lets_go(lambda data: lzkit.compress(data, codec, block_size=9, threads=threads), bytes(9) + DATA, kind)
    fails_and_lets_go(lambda data: lzkit.encode(data, codec), bytes(9), kind)


def test_an_error_that_the_caller_is_handling_keeps_its_frames():
    def fail(clue):
        raise KeyError

    try:
        fail("kept")
    except KeyError as earlier:
        fails_and_lets_go(lzkit.decompress, b"junk")
        assert earlier.__traceback__.tb_next.tb_frame.f_locals == {"clue": "kept"}
