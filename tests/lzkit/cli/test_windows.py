"""What Windows does differently. Those tests that make sense elsewhere run there too."""

import os
import subprocess
import sys

import pytest

import lzkit
from tests.support import LZKIT, error_of, noise, run

DATA = b"line\r\nline\n\x1aafter the old end mark" + noise(999)

only_windows = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows")


@pytest.fixture(autouse=True)
def file_a(folder):
    (folder / "a").write_bytes(DATA)


def test_a_read_only_input_is_replaced_with_its_mode_and_time(folder):
    os.utime("a", (10**9, 10**9))
    os.chmod("a", 0o444)
    run("compress", "a")
    run("compress", "-f", "--rm", "a")
    run("decompress", "--rm", "a.lzk")
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == {"a": DATA}
    assert (os.stat("a").st_mtime, os.stat("a").st_mode & 0o222) == (10**9, 0)


def test_nothing_is_overwritten_or_left_behind(folder):
    (folder / "a.lzk").write_bytes(b"precious")
    assert "use -f" in error_of("compress", "a")
    assert "overwrite an input" in error_of("compress", "-f", "a", "-o", os.path.join(".", "a"))
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == {"a": DATA, "a.lzk": b"precious"}


@pytest.mark.parametrize("format", ["lzk", "Z"])
def test_pipes_are_binary(format):
    packed = run("compress", "--format", format, stdin=DATA).stdout
    assert packed == lzkit.compress(DATA, format=format)
    assert run("decompress", stdin=packed).stdout == run("recover", stdin=packed).stdout == DATA


def test_the_null_device_is_neither_a_terminal_nor_standard_output():
    assert run("compress", "a", "-o", os.devnull).stdout == b""
    assert subprocess.run([*LZKIT, "compress"], **dict.fromkeys(["stdin", "stdout", "stderr"], -3)).returncode == 0


def test_names_outside_ascii(folder):
    os.rename("a", name := "Ελλάδα 日本語 🙂")
    run("compress", "-v", "--rm", name)
    assert "ok" in run("test", name + ".lzk").out
    run("decompress", "--rm", name + ".lzk")
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == {name: DATA}


def test_a_closed_pipe_ends_it_quietly(folder):
    (folder / "b").write_bytes(lzkit.compress(bytes(9_000_000)))
    with subprocess.Popen([*LZKIT, "decompress", "-c", "b"], stdout=-1, stderr=-1) as process:
        process.stdout.read(9)
        process.stdout.close()
        assert (process.stderr.read(), bool(process.wait(60))) == (b"", True)


@only_windows
def test_wildcards_are_expanded_in_file_names_only(folder):
    for name in ("b[1].txt", "b1.txt", "c.txt"):
        (folder / name).write_bytes(DATA)
    run("compress", "--rm", "b[1].*", "?.txt")
    assert sorted(os.listdir()) == ["a", "b1.txt", "b[1].txt.lzk", "c.txt.lzk"]
    assert "*.none" in error_of("compress", "*.none")
    assert "'*'" in error_of("compress", "--codec", "*", "a", status=2)


@only_windows
@pytest.mark.parametrize("key", ["os.kill(0, signal.CTRL_C_EVENT)", "signal.raise_signal(signal.SIGBREAK)"])
def test_ctrl_c_ends_it_cleanly(key):
    """It has a console of its own, and presses the key once its output is there. Wine sends no Ctrl-Break."""
    script = f"""
import ctypes, os, signal, threading, time, lzkit.cli
def press():
    while os.listdir() == ["a"]:
        time.sleep(0.01)
    {key}
ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)
threading.Thread(target=press, daemon=True).start()
lzkit.cli.main()"""
    command = [sys.executable, "-c", script, "compress", "-o", "b"]
    with subprocess.Popen(
        command, stdin=-1, stdout=-1, stderr=-1, creationflags=subprocess.CREATE_NO_WINDOW
    ) as process:
        assert (process.wait(60), process.stderr.read()) == (0xC000013A, b"")
    assert os.listdir() == ["a"]
