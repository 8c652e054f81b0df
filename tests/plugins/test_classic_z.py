"""The .Z file as a stream: both kinds of 9-bit file, flushing, threads and seeking."""

import io
import random
import shutil
import subprocess

import pytest

import lzkit
from lzkit import BitWriter, Context
from lzkit_classic import z_format
from tests.support import noise, text


def nine_bit_file(data, wide, block_mode=True, clear_after=None):
    """As other programs write it. `clear_after` is how many codes a full table is kept for."""
    writer, table, phrase, width, start, kept = BitWriter("lsb"), {}, data[:1], 9, 0, 0

    def put(code, next_width=None):
        nonlocal width, start
        writer.write(code, width)
        if next_width:
            writer.write(0, (start - writer.position) % (8 * width))
            width, start = next_width, writer.position

    for letter in (data[at : at + 1] for at in range(1, len(data))):
        if phrase + letter in table:
            phrase += letter
            continue
        full = 256 + block_mode + len(table) == 512
        put(table.get(phrase, phrase[0]), 10 if wide and full and width == 9 else None)
        if not full:
            table[phrase + letter] = 256 + block_mode + len(table)
        elif (kept := kept + 1) - 1 == clear_after:
            put(256, 9)
            table, kept = {}, 0
        phrase = letter
    put(table.get(phrase, phrase[0]))
    return bytes([0x1F, 0x9D, 9 + 0x80 * block_mode]) + writer.finish()


def in_pieces(file, step, implementation):
    decompressor = lzkit.Decompressor(implementation=implementation)
    pieces = [decompressor.decompress(file[at : at + step]) for at in range(0, len(file), step)]
    return b"".join(pieces) + decompressor.flush()


@pytest.mark.parametrize("wide", [False, True])
@pytest.mark.parametrize(("block_mode", "clear_after"), [(False, None), (True, None), (True, 0), (True, 3), (True, 99)])
def test_both_kinds_of_nine_bit_file(wide, block_mode, clear_after, implementation):
    zeros_when_full = bytes(range(1, 256)) + b"\1\3" + bytes(700) + text(999)
    for data in (text(2500), noise(330), zeros_when_full):
        file, params = nine_bit_file(data, wide, block_mode, clear_after), {"max_bits": 9, "block_mode": block_mode}
        assert lzkit.decompress(file, implementation=implementation) == data
        assert lzkit.open(io.BytesIO(file), implementation=implementation).read() == data
        assert in_pieces(file, 1, implementation) == in_pieces(file, 37, implementation) == data
        assert lzkit.decode(file[3:], "lzw-unix", params, size=len(data), implementation=implementation) == data


@pytest.mark.parametrize("block_mode", [False, True])
def test_a_nine_bit_file_that_ends_soon_after_its_table_fills(block_mode, implementation):
    """Every wide file is read. A narrow one can be a wide one too, if only a few codes follow."""
    for data in (noise(size, size) for size in range(254, 294)):
        assert lzkit.decompress(nine_bit_file(data, True, block_mode), implementation=implementation) == data
        narrow = lzkit.decompress(nine_bit_file(data, False, block_mode), implementation=implementation)
        assert narrow == data or (257 < len(data) < 257 + 16 and narrow[:257] == data[:257])


def test_ncompress_agrees_on_narrow_files():
    ncompress = pytest.importorskip("ncompress")
    assert ncompress.decompress(nine_bit_file(text(5000), False, clear_after=300)) == text(5000)


@pytest.mark.parametrize("max_bits", [9, 10, 16])
def test_after_a_flush_a_reader_has_everything(max_bits, implementation):
    codec, rng = lzkit.get_codec("lzw-unix", implementation=implementation), random.Random(max_bits)
    writer = z_format.FORMAT.writer(codec, Context(codec.resolve({"max_bits": max_bits})))
    reader = lzkit.Decompressor()
    for size in (0, 1, 0, *range(250, 262), 3000, 7):
        data = rng.randbytes(size)
        assert reader.decompress(writer.write(memoryview(data)) + writer.flush()) == data
    assert writer.finish() == b""


@pytest.fixture
def small_parts(monkeypatch):
    monkeypatch.setattr(z_format, "PART_SIZE", 3000)


@pytest.mark.parametrize("max_bits", [9, 10, 16])
@pytest.mark.parametrize("size", [0, 2999, 3000, 3001, 24_000, 25_000])
def test_the_bytes_depend_on_neither_threads_nor_writes(size, max_bits, small_parts):
    data, options = text(size), {"params": {"max_bits": max_bits}, "format": "Z"}
    file = lzkit.compress(data, implementation="reference", **options)
    assert lzkit.decompress(file) == data
    assert (file[3:] == lzkit.encode(data, "lzw-unix", options["params"])) == (size <= 3000)
    for threads in (1, 3):
        assert lzkit.compress(data, threads=threads, **options) == file
        compressor, pieces, reused = lzkit.Compressor(threads=threads, **options), [], bytearray()
        for at in range(0, size, 700):
            reused[:] = data[at : at + 700]
            pieces.append(compressor.compress(reused))
        assert b"".join(pieces) + compressor.flush() == file


@pytest.mark.skipif(not shutil.which("gzip"), reason="needs gzip")
@pytest.mark.parametrize("params", [{"max_bits": 9}, {"max_bits": 11}, {}, {"block_mode": False}], ids=str)
def test_gzip_reads_a_file_of_parts(params, small_parts):
    data = text(50_000) + noise(50_000)
    file = lzkit.compress(data, params=params, format="Z", threads=2)
    assert subprocess.run(["gzip", "-d"], input=file, capture_output=True, check=True).stdout == data


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("size", [0, 3000, 20_000])
def test_an_abandoned_file_holds_its_data_and_does_not_look_whole(size, threads, small_parts):
    raw = io.BytesIO()
    with pytest.raises(KeyError), lzkit.open(raw, "wb", format="Z", threads=threads) as file:
        file.write(text(size))
        raise KeyError
    with pytest.raises(lzkit.CorruptDataError) as caught:
        lzkit.decompress(raw.getvalue())
    assert caught.value.decoded == size


@pytest.mark.parametrize("wide", [False, True])
def test_a_reader_restarts_at_a_clear_that_it_has_passed(wide, implementation):
    data = text(70_000)
    file = nine_bit_file(data, wide, clear_after=900)
    reader, buffer = z_format.FORMAT.reader(lzkit.get_codec("lzw-unix", implementation=implementation)), bytearray(999)
    assert reader.restart(50_000) == (0, 0)
    reader.feed(file)
    while reader.readinto(memoryview(buffer)):
        pass
    for position in (69_000, 0, 40_000, 20_000):
        offset, start = reader.restart(position)
        assert position - 20_000 < start <= position
        reader.feed(file[offset:])
        assert reader.restart(position, beyond=start) is None
        reader.end_input()
        count = reader.readinto(memoryview(buffer))
        assert count > 0
        assert buffer[:count] == data[start : start + count]


def test_a_clear_is_placed_rightly_when_the_phrase_before_it_did_not_fit(small_parts):
    data = (b"abc" * 1000 + b"de" * 1500) * 9
    file = lzkit.compress(data, format="Z")
    reader, buffer = z_format.FORMAT.reader(lzkit.get_codec("lzw-unix")), memoryview(bytearray(7))
    reader.feed(file)
    while reader.readinto(buffer):
        pass
    assert [reader.restart(position)[1] for position in (17_999, 18_000, 50_000)] == [0, 18_000, 36_000]
