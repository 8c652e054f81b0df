"""The tifffile recipes in docs/classic.md, against files and readers that owe nothing to lzkit."""

import pytest

import lzkit
from tests.docs.examples import blocks
from tests.support import ROOT, noise

numpy, tifffile, _, pillow = map(pytest.importorskip, ["numpy", "tifffile", "imagecodecs", "PIL.Image"])


@pytest.fixture
def recipes(folder):
    names = {"lzkit": lzkit}
    for _, _, source in blocks(ROOT / "docs/classic.md"):
        if "_tiff(" in source:
            exec(source, names)
    return names


def picture(shape, dtype):
    return numpy.frombuffer(noise(99_999), dtype, numpy.prod(shape)).reshape(shape)


@pytest.mark.parametrize("dtype", ["u1", "<i2", ">u2"])
@pytest.mark.parametrize("shape", [(37, 50), (37, 50, 3), (1, 1)])
def test_others_read_what_the_recipe_writes(shape, dtype, recipes):
    recipes["write_tiff"]("a.tif", image := picture(shape, dtype))
    assert numpy.array_equal(tifffile.imread("a.tif"), image)
    if dtype == "u1":
        with pillow.open("a.tif") as opened:
            assert (opened.info["compression"], opened.tobytes()) == ("tiff_lzw", image.tobytes())


@pytest.mark.parametrize("layout", [{}, {"rowsperstrip": 5}, {"tile": (16, 32)}], ids=str)
@pytest.mark.parametrize(("dtype", "predictor"), [("u1", 2), (">u2", 2), ("<i4", 1)])
@pytest.mark.parametrize(("shape", "planes"), [((37, 50, 3), "contig"), ((3, 37, 50), "separate")])
def test_the_recipe_reads_what_tifffile_writes(shape, planes, dtype, predictor, layout, recipes):
    options = {"photometric": "rgb", "planarconfig": planes, "predictor": predictor, **layout}
    tifffile.imwrite("a.tif", image := picture(shape, dtype), compression="lzw", **options)
    assert numpy.array_equal(recipes["read_tiff"]("a.tif"), image)


def test_the_recipe_reads_fill_order_2(recipes):
    image = picture((37, 50), "u1")
    pillow.fromarray(image).save("a.tif", compression="tiff_lzw", tiffinfo={266: 2})
    with tifffile.TiffFile("a.tif") as tiff:
        tiff.filehandle.seek(tiff.pages.first.dataoffsets[0])
        assert tiff.filehandle.read(1) == b"\1"
    assert numpy.array_equal(recipes["read_tiff"]("a.tif"), image)
