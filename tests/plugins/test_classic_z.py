"""The .Z file as a stream: both kinds of 9-bit file, flushing, threads and seeking."""

import io
import random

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
        assert narrow == data or (257 < len(data) < 267 and narrow[:257] == data[:257])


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
