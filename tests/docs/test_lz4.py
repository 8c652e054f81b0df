"""The LZ4 tutorial's codec is LZ4, and its failure reports are real: each diff is undone, and its case run."""

import re
import shutil
import subprocess
import sys
import sysconfig
from itertools import accumulate

import pytest

from tests.docs.examples import blocks
from tests.support import ROOT, run

BLOCKS = blocks(ROOT / "docs/lz4.md")
CODEC_SO_FAR = list(accumulate(source for _, title, source in BLOCKS if "__init__.py" in title))
REPORTS = [source for language, _, source in BLOCKS if language == "text"]
MENDS = [source for language, _, source in BLOCKS if language == "diff"]


def titled(name):
    return next(source for _, title, source in BLOCKS if title.endswith(name))


def undone(mend, source):
    """The source with the bug, or None if the diff is not of this source."""
    for hunk in mend.split("@@\n"):
        lines = hunk.splitlines(keepends=True)
        wrong, right = ("".join(line[1:] for line in lines if line[0] in kinds) for kinds in (" -", " +"))
        if source.count(right) != 1:
            return None
        source = source.replace(right, wrong)
    return source


def install_with_bug(mend, site):
    """Returns the codec's name."""
    if source := next(filter(None, (undone(mend, source) for source in CODEC_SO_FAR)), None):
        site.install("acme-lz4", source)
        return "acme.lz4"
    if sys.platform != "linux" or not shutil.which("cc"):
        pytest.skip("needs Linux and cc")
    run("new-plugin", "acme.fast", "--language", "c")
    package = shutil.copytree("acme-fast/src/acme_fast", site.folder / "acme_fast")
    (package / "kernel.c").write_text(undone(mend, (package / "kernel.c").read_text()))
    flags = ["-O2", "-shared", "-fPIC", "-Iacme-fast/include", f"-I{sysconfig.get_path('include')}"]
    subprocess.run(["cc", *flags, *package.glob("*.c"), "-o", package / "_native.so"], check=True)
    site.install("acme-fast", "")  # for its entry point: the package hides this module
    return "acme.fast"


def real_report(shown, mend, site):
    case, name = shown.partition(":")[0], install_with_bug(mend, site)
    if case.startswith("vector/"):
        (site.folder / "vectors-1.json").write_text(titled("vectors-1.json"))
    implementation = "native" if name == "acme.fast" else "reference"
    return run("conform", "--codec", name, "--implementation", implementation, "--case", case, status=1).out


def gist(report):
    """The case, the problem and the rule, less what depends on the machine: numbers, and how a race or a bomb shows."""
    problem, rule = re.search(r"^ *(\w+/\S+: [^(\n]*)", report, re.M)[1], re.search(r"rule +(\S+)", report)[1]
    if problem.startswith(("threads/", "bomb/")):
        return problem.partition(":")[0], rule
    return re.sub(r"\d[\d.,]*( [KMG]i?B)?", "N", problem.strip()), rule


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shown", "mend"), list(zip(REPORTS, MENDS, strict=True)), ids=[report.partition(":")[0] for report in REPORTS]
)
def test_a_report_is_real(shown, mend, site, folder):
    pytest.importorskip("lz4")
    assert gist(real_report(shown, mend, site)) == gist(shown)


def test_lz4_and_the_plugin_read_each_others_blocks(site, capsys):
    pytest.importorskip("lz4")
    assert len(CODEC_SO_FAR[0].splitlines()) <= 60
    site.install("acme-lz4", CODEC_SO_FAR[0])
    exec(titled("peers.py"), {})
    assert "each reads" in capsys.readouterr().out
