"""What the vectors cannot say about the dialects and the .Z file."""

import bz2
import gzip
import io
import lzma
import tarfile
import tracemalloc
import zipfile

import pytest

import lzkit
from lzkit import Context, Token, Trace
from tests.support import noise, text


def assembled(codec, *codes, **params):
    chosen = lzkit.get_codec(codec)
    return chosen.assemble([Token(code) for code in codes], Context(chosen.resolve(params)))


def tokens_of(data, codec, implementation, **params):
    lzkit.encode(data, codec, params, implementation=implementation, trace=(trace := Trace()))
    return [event for event in trace.events if isinstance(event, Token)], trace.events


@pytest.mark.parametrize("codec", ["lzw-tiff", "lzw-gif", "lzw-pdf"])
@pytest.mark.parametrize(("codes", "bit", "decoded"), [((256, 1, 258, 260), 27, 3), ((256, 1, 256, 258), 27, 1)])
def test_an_invalid_code_says_where(codec, codes, bit, decoded, implementation):
    with pytest.raises(lzkit.CorruptDataError, match=f"at bit {bit} of the payload, {decoded} bytes decoded") as caught:
        lzkit.decode(assembled(codec, *codes), codec, implementation=implementation)
    assert (caught.value.bit_offset, caught.value.decoded) == (bit, decoded)


def test_an_invalid_code_in_a_z_file_says_where(implementation):
    with pytest.raises(lzkit.CorruptDataError) as caught:
        lzkit.decompress(b"\x1f\x9d\x90" + assembled("lzw-unix", 1, 257, 300), implementation=implementation)
    assert (caught.value.offset, caught.value.bit_offset, caught.value.decoded) == (5, 18, 3)


@pytest.mark.parametrize("codec", ["lzw-tiff", "lzw-pdf"])
def test_tiff_and_pdf_clear_before_the_table_is_full(codec, implementation):
    tokens, events = tokens_of(noise(9000), codec, implementation)
    assert max(event.slot for event in events if type(event).__name__ == "Add") == 4093
    assert [token.mark for token in tokens if token.mark] == ["clear", "clear", "clear", "end"]


def test_z_keeps_a_full_table_while_it_pays(implementation):
    steady, changing = text(120_000), text(60_000) + text(60_000, 1).upper()
    clears = [
        sum(t.mark == "clear" for t in tokens_of(d, "lzw-unix", implementation, max_bits=11)[0])
        for d in (steady, changing)
    ]
    assert clears[0] == 0 < clears[1]


def test_z_drops_a_table_that_has_not_learnt_the_new_data():
    """As in a tar file. The ratio does not fall at the second member, so it alone gives no reason to clear."""
    members = [data.translate(b"0123456789abcdef" * 16) for data in (noise(250_000), text(400_000))]
    apart = sum(len(lzkit.compress(member, format="Z")) for member in members)
    file = lzkit.compress(b"".join(members), format="Z")
    assert len(file) < 1.1 * apart
    assert lzkit.compress(b"".join(members)[:330_000], format="Z", implementation="reference")[:-9] in file


def test_a_strip_with_fill_order_2_gets_a_hint(implementation):
    strip = lzkit.encode(text(999), "lzw-tiff")
    reverse = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
    with pytest.raises(lzkit.CorruptDataError, match="FillOrder 2"):
        lzkit.decode(strip.translate(reverse), "lzw-tiff", size=999, implementation=implementation)
    with pytest.raises(lzkit.CorruptDataError, match=r"^payload 0: .*FillOrder 2"):
        lzkit.decode_into([strip.translate(reverse)], [bytearray(999)], "lzw-tiff", implementation=implementation)
    with pytest.raises(lzkit.CorruptDataError) as caught:
        lzkit.decode(strip[:99], "lzw-tiff", size=999, implementation=implementation)
    assert "FillOrder" not in str(caught.value)


def test_a_bomb_is_stopped_while_decoding(implementation):
    bomb = assembled("lzw-pdf", 256, 0, *range(258, 4096), *[4095] * 100_000)  # 391 MB
    tracemalloc.start()
    try:
        with pytest.raises(lzkit.LimitError):
            lzkit.decode(bomb, "lzw-pdf", max_output=1 << 20, implementation=implementation)
        assert tracemalloc.get_traced_memory()[1] < 20 << 20
    finally:
        tracemalloc.stop()


def test_a_cut_off_z_file_gives_a_prefix(implementation):
    data = text(5000)
    part = lzkit.decompress(lzkit.compress(data, format="Z")[:1000], implementation=implementation)
    assert 1000 < len(part) < len(data)
    assert data.startswith(part)


def zipped():
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("a", "a")
    return file.getvalue()


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("gzip", gzip.compress(b"a")),
        ("bzip2", bz2.compress(b"a")),
        ("xz", lzma.compress(b"a")),
        ("zstd", bytes.fromhex("28b52ffd200109000061")),
        ("zip", zipped()),
        ("HTML", b"\xef\xbb\xbf\r\n<!DOCTYPE html><title>404</title>"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_are_named(name, content):
    ways = (lzkit.decompress, lambda data: lzkit.open(io.BytesIO(data)).read(), lzkit.Decompressor().decompress)
    for way in ways:
        with pytest.raises(lzkit.UnsupportedError, match=name):
            way(content)


@pytest.mark.parametrize("mode", ["r:", "r|"])
def test_tarfile_reads_a_z_file(mode, folder):
    (folder / "a.txt").write_bytes(text(300_000))
    with lzkit.open("a.tar.Z", "wb") as file, tarfile.open(fileobj=file, mode="w|") as archive:
        archive.add("a.txt")
        archive.add("a.txt", "b.txt")
    assert (folder / "a.tar.Z").read_bytes()[:2] == b"\x1f\x9d"
    with lzkit.open("a.tar.Z") as file, tarfile.open(fileobj=file, mode=mode) as archive:
        members = archive.getmembers()[::-1] if mode == "r:" else archive
        assert [archive.extractfile(member).read() for member in members] == [text(300_000)] * 2


@pytest.mark.parametrize("mode", ["rb", "rt"])
def test_pandas_reads_a_z_file(mode, folder):
    pandas = pytest.importorskip("pandas")
    with lzkit.open("a.csv.Z", "wt") as file:
        file.write("n,square\n" + "".join(f"{n},{n * n}\n" for n in range(5000)))
    with lzkit.open("a.csv.Z", mode) as file:
        assert pandas.read_csv(file).square.tolist() == [n * n for n in range(5000)]
