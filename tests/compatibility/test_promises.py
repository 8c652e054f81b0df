"""What a release offered, and what it wrote, works for good."""

import hashlib
import io
import json
from pathlib import Path

import pytest

import lzkit
from tests.compatibility.interface import PARTS, snapshot

# Add to this file. Never change what is in it.
FROZEN = json.loads(Path(__file__).with_name("files.json").read_text())


@pytest.mark.parametrize("part", PARTS)
def test_the_interface_only_grows(part):
    if part.startswith("lzkit.integrations"):
        pytest.importorskip(part.rpartition(".")[2])
    now = set(PARTS[part]())
    assert snapshot()[part] - now == set(), "these were promised"
    assert now - snapshot()[part] == set(), "to promise these for good, run python -m tests.compatibility.interface"


@pytest.mark.parametrize("frozen", FROZEN, ids=lambda frozen: frozen["written_by"])
def test_a_frozen_file_opens(frozen, implementation):
    file = bytes.fromhex("".join(frozen["file"]))
    data = lzkit.decompress(file, implementation=implementation)
    assert hashlib.sha256(data).hexdigest() == frozen["sha256"]
    with lzkit.open(io.BytesIO(file)) as opened:
        opened.seek(len(data) // 2)
        assert opened.read() == data[len(data) // 2 :]


def test_every_codec_and_format_has_one():
    commands = [frozen["written_by"] + " " for frozen in FROZEN]
    for choice in [f"--codec {name} " for name in lzkit.list_codecs()] + ["--format Z "]:
        assert any(choice in command for command in commands), choice
