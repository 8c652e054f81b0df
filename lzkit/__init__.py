"""A pluggable Lempel-Ziv codec framework. The names in `__all__` are the whole API of this package."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from lzkit._bits import BitReader, BitWriter
from lzkit._codec import Codec, Context
from lzkit._errors import (
    CorruptDataError,
    LimitError,
    LzkitError,
    ParameterError,
    PluginError,
    TruncatedDataError,
    UnsupportedError,
)
from lzkit._format import Format, FormatReader, FormatWriter
from lzkit._parameters import Parameter, Params
from lzkit._phrases import PhraseTable
from lzkit._trace import Token, Trace

if TYPE_CHECKING:
    from lzkit._file import open
    from lzkit._incremental import Compressor, Decompressor
    from lzkit._oneshot import compress, decode, decompress, encode
    from lzkit._registry import get_codec, hookimpl, list_codecs
else:
    # These need construct or pluggy, which take longer to import than all the rest.
    _LATE = {
        "_file": ("open",),
        "_incremental": ("Compressor", "Decompressor"),
        "_oneshot": ("compress", "decode", "decompress", "encode"),
        "_registry": ("get_codec", "hookimpl", "list_codecs"),
    }

    def __getattr__(name):
        for module, names in _LATE.items():
            if name in names:
                return globals().setdefault(name, getattr(_import_module(f"lzkit.{module}"), name))
        raise AttributeError(f"module 'lzkit' has no attribute {name!r}")

    def __dir__():
        return [*__all__, "__version__"]


__version__ = "1.0.0"

__all__ = [
    "BitReader",
    "BitWriter",
    "Codec",
    "Compressor",
    "Context",
    "CorruptDataError",
    "Decompressor",
    "Format",
    "FormatReader",
    "FormatWriter",
    "LimitError",
    "LzkitError",
    "Parameter",
    "ParameterError",
    "Params",
    "PhraseTable",
    "PluginError",
    "Token",
    "Trace",
    "TruncatedDataError",
    "UnsupportedError",
    "compress",
    "decode",
    "decompress",
    "encode",
    "get_codec",
    "hookimpl",
    "list_codecs",
    "open",
]
