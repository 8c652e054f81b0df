"""lzkit bench on pieces, and what it makes of the scores."""

import io
import json

import pytest

import lzkit
from lzkit.bench import machine, pieces, scores
from lzkit.bench.contenders import Contender
from lzkit.bench.scores import Score, against_zstd, measure
from tests.support import error_of, run, text

DATA = text(70_000)


def measured(*arguments, stdin=DATA):
    return json.loads(run("bench", "--json", "--rounds", "1", *arguments, "-", stdin=stdin).out)


def test_small_files():
    report = measured("--small", "--only", "lz77-runs 6", "--only", "zlib 6")
    sizes = {one["piece_size"]: one["size"] for one in report["results"] if one["kind"] == "lzkit"}
    assert sizes == {n: sum(len(lzkit.compress(file)) for file in pieces.small_files(DATA, n)) for n in (4096, 65536)}
    assert [(one["peer"], one["piece_size"]) for one in report["nearest_peers"]] == [("zlib 6", n) for n in sizes]
    assert report["machine"] == machine.facts()
    assert report["machine"]["processor"] in machine.in_words()
    assert [len(file) for file in pieces.small_files(DATA, 4096)] == [4096] * 17


def test_strips_are_whole_rows():
    numpy, image = pytest.importorskip("numpy"), pytest.importorskip("PIL.Image")
    array = numpy.frombuffer(DATA[:69_000], "u1").reshape(23, 1000, 3)
    numpy.save(npy := io.BytesIO(), array)
    image.fromarray(array).save(png := io.BytesIO(), "PNG")
    assert pieces.pixels(npy.getvalue()) == pieces.pixels(png.getvalue()) == (DATA[:69_000], 3000)
    sizes = [one["size"] for one in measured("--strips", stdin=png.getvalue())["results"] if one["kind"] == "lzkit"]
    cuts = ([array[row : row + rows] for row in range(0, 23, rows)] for rows in (1, 2, 21))
    assert sizes == [sum(len(lzkit.encode(strip, "lzw-tiff")) for strip in cut) for cut in cuts]
    assert "(stdin): the image cannot be read" in error_of("bench", "--strips", "-", stdin=png.getvalue()[:99])


def test_an_input_that_is_too_short():
    assert "under 4 KiB" in error_of("bench", "--small", "-", stdin=b"abc")


def test_each_zstd_level_meets_our_first_that_is_no_larger():
    sizes = {"lz77-runs 1": 101, "lz77-runs 2": 100, "lz77-runs 3": 80, "zstd 1": 100, "zstd 3": 90, "zstd 19": 79}
    given = [Score(Contender(name, "peer", list, zip), 999, size, size, 1) for name, size in sizes.items()]
    assert list(against_zstd(given)) == [("lz77-runs 2", "zstd 1", 1, 1, 1), ("lz77-runs 3", "zstd 3", 8 / 9, 9 / 8, 1)]


@pytest.mark.parametrize(("long_run", "encodings"), [(-1, 1), (999, 3)])
def test_a_long_encoding_is_not_repeated(long_run, encodings, monkeypatch):
    monkeypatch.setattr(scores, "LONG_RUN", long_run)
    calls = []
    noting = Contender("a", "peer", lambda p: calls.append("encode") or p, lambda p, _: calls.append("decode") or p)
    assert not measure([noting], [[b"abc"]], 3)[0].error
    assert (calls.count("encode"), calls.count("decode")) == (encodings, 3)
