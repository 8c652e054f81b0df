"""A codec in a notebook or a test needs no package."""

import io
import zlib
from dataclasses import replace

import pytest

import lzkit
from tests.support import text

DATA = text(5000)
CODEC = lzkit.Codec(
    "acme.zlib", lambda data, _: zlib.compress(data), lambda payload, _: zlib.decompress(payload), dictionary="none"
)


@pytest.fixture(autouse=True)
def own_registry(monkeypatch):
    monkeypatch.setattr("lzkit._registry._installed", None)


def by_file(codec, **options):
    with lzkit.open(under := io.BytesIO(), "wb", codec=codec, **options) as file:
        file.write(DATA)
    return under.getvalue()


def by_compressor(codec, **options):
    compressor = lzkit.Compressor(codec, **options)
    return compressor.compress(DATA) + compressor.flush()


every_writer = pytest.mark.parametrize(
    "write", [lambda codec, **options: lzkit.compress(DATA, codec, **options), by_file, by_compressor]
)
READERS = [
    lzkit.decompress,
    lambda file: lzkit.open(io.BytesIO(file), threads=2).read(),
    lambda file: lzkit.Decompressor().decompress(file),
]


@every_writer
@pytest.mark.parametrize("read", READERS)
def test_its_files_are_read_just_while_it_is_registered(write, read):
    file = write(CODEC, block_size=999, threads=2)
    for undo in (CODEC, CODEC.name):
        with pytest.raises(lzkit.UnsupportedError, match="register_codec"):
            read(file)
        lzkit.register_codec(CODEC)
        assert (read(file), lzkit.get_codec(CODEC.name)) == (DATA, CODEC)
        assert write(CODEC.name, block_size=999) == file
        lzkit.unregister_codec(undo)
        assert CODEC.name not in lzkit.list_codecs()
        with pytest.raises(lzkit.ParameterError, match="no codec is called"):
            write(CODEC.name)


@every_writer
@pytest.mark.parametrize("name", ["acme.zlib", "lzw"])
def test_a_file_that_its_readers_could_not_restore_is_not_written(write, name):
    lzkit.register_codec(CODEC)
    with pytest.raises(lzkit.PluginError, match="cannot restore"):
        write(replace(CODEC, name=name, encode=lambda data, _: zlib.compress(data.upper())))


@every_writer
def test_an_installed_codec_may_be_given_as_an_object(write):
    assert write(lzkit.get_codec("lzw", "reference")) == write("lzw")
    assert write(lzkit.get_codec("lzw-unix"), format="Z") == write(None, format="Z")


@every_writer
def test_an_object_is_never_passed_over(write):
    with pytest.raises(lzkit.ParameterError, match="implementation"):
        write(lzkit.get_codec("lzw", "reference"), implementation="native")
    with pytest.raises(lzkit.ParameterError, match="format Z"):
        write(replace(CODEC, name="lzw-unix"), format="Z")


def test_nothing_is_replaced_silently(site):
    site.offer("good", 'replace(lzw, name="good.x")')
    newer = replace(CODEC, decode=lambda payload, _: zlib.decompress(payload))
    for _ in range(2):
        lzkit.register_codec(CODEC)
    with pytest.raises(lzkit.ParameterError, match="replace=True"):
        lzkit.register_codec(newer)
    assert lzkit.get_codec(CODEC.name) is CODEC
    lzkit.register_codec(newer, replace=True)
    assert lzkit.get_codec(CODEC.name) is newer
    for name in ("lzw", "good.x"):
        with pytest.raises(lzkit.ParameterError, match="is installed"):
            lzkit.register_codec(replace(CODEC, name=name), replace=True)
        with pytest.raises(lzkit.ParameterError, match="registered"):
            lzkit.unregister_codec(name)


def test_a_replacement_takes_effect_in_every_call():
    lzkit.register_codec(CODEC)
    file, payload = lzkit.compress(DATA, CODEC.name), lzkit.encode(DATA, CODEC.name)
    assert lzkit.decompress(file) == lzkit.decode(payload, CODEC.name) == DATA
    lzkit.register_codec(replace(CODEC, encode=lambda *_: 1 / 0, decode=lambda *_: 1 / 0), replace=True)
    for call in (lzkit.compress, lzkit.encode, lzkit.decode, lambda *_: lzkit.decompress(file)):
        with pytest.raises(lzkit.PluginError, match="ZeroDivisionError"):
            call(payload, CODEC.name)


def test_versions_stand_side_by_side():
    second = replace(CODEC, version=2)
    for codec in (second, CODEC):
        lzkit.register_codec(codec)
    assert lzkit.get_codec(CODEC.name) is second
    assert lzkit.decompress(lzkit.compress(DATA, CODEC) + lzkit.compress(DATA, CODEC.name)) == DATA * 2
    lzkit.unregister_codec(second)
    assert lzkit.get_codec(CODEC.name) is CODEC


def test_a_name_needs_a_prefix():
    for call in (lzkit.register_codec, lzkit.Compressor):
        with pytest.raises(lzkit.ParameterError, match=r"'acme\.zlib'"):
            call(replace(CODEC, name="zlib"))
    with pytest.raises(TypeError):
        lzkit.register_codec("acme.zlib")


def into_used_buffer(data, codec):
    lzkit.decode_into([b"a"], [output := bytearray(b"x" * len(data))], codec)
    return output


@pytest.mark.parametrize("size", [99, 1 << 20])
@pytest.mark.parametrize(
    "restore",
    [
        lambda data, codec: lzkit.decode(b"a", codec, size=len(data)),
        lambda data, codec: lzkit.decompress(lzkit.compress(data, codec, verify=False) * 2, threads=2)[len(data) :],
        into_used_buffer,
    ],
)
def test_the_output_never_shows_what_memory_held(size, restore, monkeypatch):
    def decode(payload, context):
        if context.output is None:
            return bytes(payload).ljust(context.size, b"\0")
        context.output[: len(payload)] = payload
        return context.output

    monkeypatch.setattr("lzkit._io.result._allocate", lambda size: b"x" * size)
    codec = lzkit.Codec(
        "acme.trim", lambda data, _: bytes(data).rstrip(b"\0"), decode, dictionary="none", zero_copy=True
    )
    lzkit.register_codec(codec)
    data = b"a".ljust(size, b"\0")
    assert restore(data, codec) == data


def test_the_output_is_not_cleared_for_our_own_kernels():
    output = bytearray(b"x" * len(DATA))
    with pytest.raises(lzkit.CorruptDataError):
        lzkit.decode_into([lzkit.encode(DATA, "lzw")[:99]], [output], "lzw", implementation="native")
    assert output.endswith(b"x" * 999)
