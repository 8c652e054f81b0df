"""What many tests need: the command, sample data, and other people's files."""

import os
import random
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
LZKIT = [sys.executable, "-m", "lzkit"]


def run(*arguments, stdin=b"", status=0, **options):
    """Runs the command and checks its exit status. `out` and `err` of the result are its output as text."""
    done = subprocess.run(
        [*LZKIT, *map(os.fspath, arguments)], input=stdin, capture_output=True, timeout=120, **options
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
