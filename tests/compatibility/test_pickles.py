"""Pickles, errors and `repr` name public paths, and the first release's pickles load."""

import pickle
import subprocess
import sys
import traceback

import pytest

import lzkit
import lzkit.analysis

# As version 1.0 wrote them, in protocol 0.
OLD_ERROR = (
    b"clzkit._errors\nTruncatedDataError\np0\n(Vcut\np1\ntp2\nRp3\n(dp4\n"
    b"Voffset\np5\nI7\nsVbit_offset\np6\nNsVdecoded\np7\nNsb."
)
OLD_NAMES = {"_trace": "Token", "_codec": "Codec", "_parameters": "Parameter", "_oneshot": "compress", "_file": "open"}


def test_an_old_exception_loads_in_a_process_that_has_not_imported_lzkit():
    script = f"import pickle; error = pickle.loads({OLD_ERROR!r}); print(type(error), error)"
    said = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert said == "<class 'lzkit.TruncatedDataError'> cut (at byte 7)\n"


@pytest.mark.parametrize(("module", "name"), OLD_NAMES.items())
def test_other_old_names_load(module, name):
    assert pickle.loads(f"clzkit.{module}\n{name}\n.".encode()) is getattr(lzkit, name)


@pytest.mark.parametrize("module", [lzkit, lzkit.analysis], ids=lambda module: module.__name__)
def test_public_names_are_pickled_by_their_public_path(module):
    for name in set(module.__all__) - {"Params", "hookimpl"}:
        assert pickle.dumps(getattr(module, name), 0).startswith(f"c{module.__name__}\n{name}\n".encode())


def test_a_traceback_names_the_public_path():
    assert traceback.format_exception_only(lzkit.CorruptDataError("bad")) == ["lzkit.CorruptDataError: bad\n"]
