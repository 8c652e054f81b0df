import json
import pickle
import subprocess
import sys

import pytest

import lzkit

numpy, numcodecs, zarr = map(pytest.importorskip, ("numpy", "numcodecs", "zarr"))
VALUES = numpy.arange(6000).reshape(60, 100) % 7


@pytest.mark.parametrize("name", lzkit.list_codecs())
@pytest.mark.parametrize(
    "array",
    [VALUES, numpy.asfortranarray(VALUES), VALUES.astype("M8[s]"), VALUES[:0]],
    ids=["C", "F", "dates", "empty"],
)
def test_numcodecs(name, array):
    codec = numcodecs.get_codec({"id": "lzkit", "codec": name})
    chunk = codec.encode(array)
    assert lzkit.decompress(chunk) == bytes(codec.decode(chunk)) == array.tobytes("A")
    codec.decode(chunk, out := numpy.zeros_like(array))
    assert (out == array).all()


def test_the_configuration_survives_json_and_pickle():
    codec = numcodecs.get_codec(
        {"id": "lzkit", "codec": "lzw", "params": {"alphabet": b"\xffa", "capacity": numpy.int8(9)}}
    )
    assert numcodecs.get_codec(json.loads(json.dumps(codec.get_config()))) == codec == pickle.loads(pickle.dumps(codec))
    with pytest.raises(lzkit.ParameterError, match="did you mean"):
        numcodecs.get_codec({"id": "lzkit", "codec": "lzq"})


@pytest.mark.parametrize(
    ("zarr_format", "compressor", "shards"),
    [
        (2, {"id": "lzkit", "codec": "acme.x"}, None),
        (3, {"name": "lzkit", "configuration": {"codec": "acme.x"}}, None),
        (3, {"name": "lzkit", "configuration": {"codec": "acme.x", "params": {"capacity": 300}}}, (60, 50)),
    ],
)
@pytest.mark.slow
def test_zarr_finds_any_plugins_codec_with_no_import(zarr_format, compressor, shards, site, folder):
    site.offer("acme", 'replace(lzw, name="acme.x")')
    zarr.create_array("a", data=VALUES, chunks=(30, 50), shards=shards, compressors=compressor, zarr_format=zarr_format)
    assert b"acme.x" in (folder / "a" / ("0.0" if zarr_format == 2 else "c/0/0")).read_bytes()
    script = "import zarr; print(zarr.open_array('a')[:].tolist())"
    assert json.loads(subprocess.check_output([sys.executable, "-c", script])) == VALUES.tolist()
