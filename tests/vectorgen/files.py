"""Each generated file, and the function that gives its text."""

from tests.vectorgen import classic, container, generic, lz77, lz78, lzw, runs

FILES = {
    "generic.json": generic.make,
    "lz78.json": lz78.make,
    "lzw.json": lzw.make,
    "lz77.json": lz77.make,
    "lz77-runs.json": runs.make,
    "lzw-unix.json": classic.make_unix,
    "lzw-tiff.json": classic.make_tiff,
    "lzw-gif.json": classic.make_gif,
    "lzw-pdf.json": classic.make_pdf,
    "format-Z.json": classic.make_z_file,
    "format-lzk.json": container.make,
}
