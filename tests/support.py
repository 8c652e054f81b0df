"""What many tests need: the command, sample data, and other people's files."""

import importlib
import os
import random
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
LZKIT = [sys.executable, "-m", "lzkit"]


def run(*arguments, stdin=b"", status=0, **options):
    """Runs the command and checks its exit status. `out` and `err` of the result are its output as text."""
    done = subprocess.run(
        [*LZKIT, *map(os.fspath, arguments)], input=stdin, capture_output=True, timeout=300, **options
    )
    done.out, done.err = (stream.decode(errors="replace") for stream in (done.stdout, done.stderr))
    assert done.returncode == status, done.out[-2000:] + done.err
    assert "Traceback" not in done.err
    return done


def error_of(*arguments, status=1, **options):
    """The one line that a failing command prints."""
    [line] = run(*arguments, status=status, **options).err.splitlines()
    assert line.startswith("lzkit: error: ")
    return line


def text(size, seed=0):
    """Compressible bytes that do not repeat as a whole."""
    rng = random.Random(seed)
    words = [bytes(rng.choices(b"etaoinshrdlu", k=rng.randint(1, 8))) + b" " for _ in range(200)] + [b"\n"] * 20
    return b"".join(rng.choices(words, k=size // 3 + 8))[:size].ljust(size)


def noise(size, seed=0):
    return random.Random(seed).randbytes(size)


def shared(*parts):
    if not (folder := os.environ.get("LZKIT_TEST_DATA")):
        pytest.skip("LZKIT_TEST_DATA is not set")
    return Path(folder, *parts)


class Site:
    """A folder of installed distributions."""

    def __init__(self, folder, monkeypatch):
        self.folder, self._monkeypatch, self._modules = folder, monkeypatch, []
        monkeypatch.syspath_prepend(folder)
        monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)

    def install(self, distribution, source):
        module = distribution.replace("-", "_")
        (self.folder / f"{module}.py").write_text(textwrap.dedent(source))
        (about := self.folder / f"{module}-1.dist-info").mkdir(exist_ok=True)
        (about / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {distribution}\nVersion: 1\n")
        (about / "entry_points.txt").write_text(f"[lzkit]\n{module} = {module}\n")
        self._modules.append(module)
        self._monkeypatch.setattr("lzkit._registry._installed", None)
        importlib.invalidate_caches()

    def offer(self, distribution, codec, prelude=""):
        """`codec` is an expression, in which `lzw` is the reference."""
        self.install(distribution, _PLUGIN.format(codec=codec, prelude=textwrap.dedent(prelude)))

    def forget(self):
        for module in self._modules:
            sys.modules.pop(module, None)


_PLUGIN = """
import os, time, zlib
from dataclasses import replace
import lzkit, lzkit_lzw
LZKIT_CONTRACT = 1
lzw = next(lzkit_lzw.lzkit_codecs())
{prelude}
@lzkit.hookimpl
def lzkit_codecs():
    return [{codec}]
"""


def dictionaries(events):
    """The token and the dictionary at each step: a replay too plain to be wrong, to hold lzkit's own against."""
    steps, phrases, window = [[None, {}]], {}, b""
    for event in events:
        match type(event).__name__, event:
            case "Token", _:
                steps.append([event, None])
            case "Add", (slot, letters, prefix):
                phrases = {**phrases, slot: phrases.get(prefix, b"") + letters}
            case "Evict", (slot,):
                phrases = {kept: phrase for kept, phrase in phrases.items() if kept != slot}
            case "Reset", _:
                phrases = steps[0][1]
            case "Slide", (letters, size):
                window = (window + letters * (size if len(steps) == 1 else 1))[-size:]
        steps[-1][1] = window or phrases
    return steps
