"""Zeros after a file are refused by name, and are no loss to recover."""

import io
import json

import pytest

import lzkit
from lzkit.container import layout
from lzkit.container.frames import Header
from lzkit.container.recovery import Loss, padding, recover
from tests.support import error_of, run, text

ASSUMED = Header("lzw", 1, {}, layout.MAX_BLOCK_SIZE)
# The trailer of the second ends with a zero of its own.
DATA = [text(999), next(data for n in range(9999) if lzkit.compress(data := b"%d" % n)[-1] == 0), b""]


@pytest.mark.parametrize("data", DATA, ids=len)
@pytest.mark.parametrize("zeros", [1, 3, 31, 32, 512, 4096, 100_000])
def test_padding(data, zeros):
    whole = lzkit.compress(data) * 2
    file = whole + bytes(zeros)
    for read in (
        lzkit.decompress,
        lambda f: lzkit.open(io.BytesIO(f)).read(),
        lambda f: lzkit.open(io.BytesIO(f)).seek(0, 2),
    ):
        with pytest.raises(lzkit.CorruptDataError, match=r"padding.*lzkit recover") as caught:
            read(file)
        assert caught.value.offset == len(whole)
    assert padding(file) == zeros
    assert b"".join(recover(file, ASSUMED)) == data * 2


def test_zeros_that_are_not_padding_are_a_loss():
    file = lzkit.compress(DATA[0])
    for damaged in (file + bytes(99) + b"x", file + bytes(len(file)) + file, file[:-9] + bytes(999), bytes(999)):
        assert padding(damaged) == 0
        assert any(isinstance(piece, Loss) for piece in recover(damaged, ASSUMED))


def test_the_commands(tmp_path):
    (path := tmp_path / "tape.lzk").write_bytes(lzkit.compress(DATA[0]).ljust(10240, b"\0"))
    assert "padding" in error_of("info", path)
    done = run("recover", stdin=path.read_bytes())
    assert done.stdout == DATA[0]
    assert "zero bytes of padding" in done.err
    [report] = json.loads(run("recover", "--json", path).out)
    assert (report["lost"], report["padding"]) == ([], 10240 - len(lzkit.compress(DATA[0])))
