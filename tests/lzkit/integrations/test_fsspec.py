import pytest

import lzkit

fsspec = pytest.importorskip("fsspec")


@pytest.fixture(autouse=True)
def registered():
    from lzkit.integrations.fsspec import register

    register(codec="lzw")


@pytest.mark.parametrize(("name", "start"), [("a.lzk", b"\x89LZK"), ("a.Z", b"\x1f\x9d"), ("a.LZK", b"\x89LZK")])
@pytest.mark.parametrize("protocol", ["memory", "file"])
def test_compression_is_inferred(name, start, protocol, folder):
    url = f"{protocol}://{folder}/{name}"
    with fsspec.open(url, "wt", compression="infer") as file:
        file.write("line\n" * 999)
    with fsspec.open(url) as file:
        assert (packed := file.read()).startswith(start)
    assert lzkit.decompress(packed) == b"line\n" * 999
    assert (b"lzw" in packed) == (name != "a.Z")
    with fsspec.open(url, compression="infer") as file:
        file.seek(4990)
        assert file.read() == b"line\n"
