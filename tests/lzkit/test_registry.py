import json

import pytest

import lzkit
from lzkit._registry import installed
from tests.support import error_of, run, text

GOOD = 'replace(lzw, name="good.x")'


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("import no_such_module", "ModuleNotFoundError"),
        ("raise SystemExit(3)", "SystemExit"),
        ("def (", "SyntaxError"),
        ("LZKIT_CONTRACT = 2", "contract version 2"),
        ("", "add LZKIT_CONTRACT = 1"),
        ("LZKIT_CONTRACT = 1\ndef lzkit_codecs(): pass", "@lzkit.hookimpl"),
        ("import lzkit\nLZKIT_CONTRACT = 1\n@lzkit.hookimpl\ndef lzkit_codecs(): return [1 / 0]", "ZeroDivisionError"),
        ("import lzkit\nLZKIT_CONTRACT = 1\n@lzkit.hookimpl\ndef lzkit_codecs(): return ['x']", "offered a str"),
        ("import lzkit\nLZKIT_CONTRACT = 1\n@lzkit.hookimpl\ndef lzkit_codec(): pass", "lzkit_codec"),
    ],
)
def test_a_broken_plugin_is_named_and_stops_nothing_else(site, source, reason):
    site.install("acme", source)
    site.offer("good", GOOD)
    assert lzkit.decompress(lzkit.compress(text(999), "good.x")) == text(999)
    listed = run("codecs", "--json")
    assert "plugin 'acme' from acme" in listed.err
    assert reason in listed.err
    assert {"good.x", "lzw"} < {codec["name"] for codec in json.loads(listed.out)["codecs"]}


def test_a_taken_name_is_used_only_when_asked_for(site):
    site.offer("acme", 'replace(lzw, summary="theirs", implementation="native")')
    assert lzkit.get_codec("lzw").summary == lzkit.get_codec("lzw", "native").summary != "theirs"
    assert lzkit.get_codec("lzw", "acme").summary == "theirs"
    assert "'lzw' is offered by both lzkit-codecs and acme" in run("codecs").err


def test_a_prefix_belongs_to_its_namesake(site):
    for provider in ("aaa", "good"):
        site.offer(provider, f'replace(lzw, name="good.x", summary="{provider}")')
    assert lzkit.get_codec("good.x").summary == "good"


def test_a_new_name_needs_a_prefix(site):
    site.offer("acme", f'replace(lzw, name="lzmw"), {GOOD}')
    assert "lzmw" not in lzkit.list_codecs()
    assert "good.x" in lzkit.list_codecs()
    assert "'acme.lzmw'" in run("codecs").err


def test_old_versions_stay_readable(site):
    site.offer("good", GOOD)
    old = lzkit.compress(text(999), "good.x")
    newer = 'lzkit.Codec("good.x", lambda d, c: zlib.compress(d), lambda p, c: zlib.decompress(p), version=2)'
    site.forget()
    site.offer("good", f"{GOOD}, {newer}")
    assert lzkit.get_codec("good.x").version == 2
    assert lzkit.decompress(old + lzkit.compress(text(999), "good.x")) == text(999) * 2


def test_a_missing_codec_is_named(site, folder):
    site.offer("good", GOOD)
    (folder / "a.lzk").write_bytes(lzkit.compress(text(999), "good.x"))
    site.install("good", "raise ImportError('gone')")
    assert "the codec 'good.x' is not installed" in error_of("decompress", "a.lzk")
    assert [path.name for path in folder.iterdir()] == ["a.lzk"]


def test_a_third_partys_blocks_are_verified(site, folder):
    site.offer("acme", 'replace(lzw, name="acme.x", encode=lambda data, context: lzw.encode(data.upper(), context))')
    (folder / "a").write_bytes(text(999))
    with pytest.raises(lzkit.PluginError, match=r"acme\.x"):
        lzkit.compress(text(999), "acme.x")
    error_of("compress", "--codec", "acme.x", "--rm", "a")
    assert [path.name for path in folder.iterdir()] == ["a"]
    run("compress", "--codec", "acme.x", "--no-verify", "a")
    assert "does not decode to the data that was written" in error_of("test", "a.lzk")


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        ("lzkit.BitWriter().write(16, 4)", "does not fit in 4 bits"),
        ("context.trace.token(letters=data[0])", "must be bytes"),
    ],
)
def test_a_crash_points_at_the_plugins_own_line(site, mistake, cause):
    site.offer("acme", f'replace(lzw, name="acme.x", encode=lambda data, context: {mistake})')
    with pytest.raises(lzkit.PluginError, match=rf"{cause}.*acme\.py, line 10\)"):
        lzkit.encode(b"a", "acme.x", trace=lzkit.Trace())


def test_a_plugin_can_offer_a_file_format(site):
    source = """
    import lzkit
    LZKIT_CONTRACT = 1
    class Plain:
        params, seen = {}, 0
        def __init__(self, *_): self.held = bytearray()
        def write(self, data): self.seen += 1; return b"PL" * (self.seen == 1) + bytes(data)
        def finish(self): return b""
        def feed(self, data): self.held += data[max(2 - self.seen, 0):]; self.seen += len(data)
        def readinto(self, buffer):
            count = min(len(buffer), len(self.held))
            buffer[:count], self.held = self.held[:count], self.held[count:]
            return count
    @lzkit.hookimpl
    def lzkit_formats():
        return [lzkit.Format(name="plain", magic=b"PL", suffix=".pl", codec="lzw", reader=Plain, writer=Plain)]
    """
    site.install("acme", source)
    assert lzkit.compress(b"abc", format="plain") == b"PLabc"
    assert run("decompress", stdin=b"PLabc").stdout == b"abc"


@pytest.mark.parametrize(
    "files",
    [
        {
            "other-1.dist-info/METADATA": b"Name: other\n",
            "other-1.dist-info/entry_points.txt": b"[console_scripts]\noth",
        },
        {"other-1.dist-info/entry_points.txt": b"\xff\0", "other.egg-info": b"\xff"},
        {"other-1.dist-info/entry_points.txt/folder": b"", ".dist-info/METADATA": b""},
        {"lzkit_codecs-0.9.dist-info/REQUESTED": b""},
        {"lzkit_codecs-0.9.dist-info/entry_points.txt": b"[lzkit]\nlzw = lzkit_lzw\n"},
        {"good-1.dist-info/METADATA": b""},
        {"good-1.dist-info/METADATA": b"Name: go"},
        {"good-1.dist-info/METADATA": b"\xff"},
    ],
)
def test_damaged_metadata_stops_nothing(site, files):
    site.offer("good", GOOD)
    for name, content in files.items():
        (site.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (site.folder / name).write_bytes(content)
    assert lzkit.decompress(lzkit.compress(b"a") + lzkit.compress(text(999), "good.x")) == b"a" + text(999)
    assert (installed().find("good.x").provider, installed().problems) == ("good", [])


@pytest.mark.parametrize("content", [b"[lzkit]\nacm", b"[lzkit]\nacme = \xff", b"[lzkit]\nacme = !"])
def test_a_plugins_damaged_entry_point_is_named(site, content):
    site.install("acme", "")
    (site.folder / "acme-1.dist-info/entry_points.txt").write_bytes(content)
    assert lzkit.decompress(lzkit.compress(b"a")) == b"a"
    assert [problem.provider for problem in installed().problems] == ["acme"]
