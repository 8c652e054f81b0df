"""info."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import click

from lzkit import Format, LzkitError
from lzkit._contract.codec import params_as_text
from lzkit._io.decompressing import Source, foreign_chunks, start_reader
from lzkit._io.file_reader import read_at
from lzkit._registry import installed
from lzkit.cli import options, terminal
from lzkit.cli.inputs import Input, for_each, label
from lzkit.container.frames import BlockDecoder, Header
from lzkit.container.index import read_members_backward
from lzkit.container.reader import read_members


@click.command()
@options.as_json
@options.verbosity
@options.files
def info(files: Sequence[str], as_json: bool) -> int:
    """Show what compressed files hold.

    Of a .lzk file only the headers and indexes are read; 'lzkit test' checks the rest.

    \b
    Example:
      lzkit info --json notes.txt.lzk
    """
    reports: list[dict[str, Any]] = []

    def examine(source: Input) -> None:
        reports.append(_report(source))
        if not as_json:
            _show(reports[-1])

    status = for_each(files, examine, lambda path, reason: reports.append({"file": path, "error": reason}))
    if as_json:
        terminal.show_json(reports)
    return status


def _report(source: Input) -> dict[str, Any]:
    source.refuse_terminal()
    origin = source.file.tell() if source.size is not None else 0
    stream = Source(source)
    if stream.format:
        members = [_foreign_member(stream, stream.format)]
    elif source.size is None:
        members = list(_streamed_members(stream))
    else:
        indexed = read_members_backward(partial(read_at, source.file, origin), source.size)
        members = [_member(member.header, [entry.size for entry in member.entries]) for member in indexed]
    return {
        "file": source.path,
        "format": stream.format.name if stream.format else "lzk",
        "compressed_size": source.size or source.progress.done,
        "size": sum(member["size"] for member in members),
        "members": members,
    }


def _foreign_member(stream: Source, foreign: Format) -> dict[str, Any]:
    reader = start_reader(foreign, None)
    size = sum(map(len, foreign_chunks(reader, stream.read)))
    codec = installed().find(foreign.codec).codec
    params = params_as_text(codec, codec.resolve(reader.params))
    return {"codec": codec.name, "codec_version": codec.version, "params": params, "problem": None, "size": size}


def _streamed_members(stream: Source) -> Iterator[dict[str, Any]]:
    sizes: list[int] = []
    for decoder, block in read_members(stream.read):
        if block:
            sizes.append(block.head.size)
        else:
            yield _member(decoder.header, sizes)
            sizes = []


def _member(header: Header, block_sizes: list[int]) -> dict[str, Any]:
    problem = None
    try:
        BlockDecoder(header).require_codec()
    except LzkitError as error:
        problem = str(error)
    return {
        "codec": header.codec,
        "codec_version": header.codec_version,
        "params": header.params,
        "problem": problem,
        "size": sum(block_sizes),
        "block_size": header.block_size,
        "blocks": len(block_sizes),
    }


def _show(report: dict[str, Any]) -> None:
    members, size = report["members"], report["size"]
    share = f" ({report['compressed_size'] / size:.1%})" if size else ""
    rows = [
        ("format", report["format"] + (f", {len(members)} members" if len(members) > 1 else "")),
        ("original", f"{size:,} bytes"),
        ("compressed", f"{report['compressed_size']:,} bytes{share}"),
    ]
    for member in members:
        params = "".join(f" {name}={value}" for name, value in member["params"].items() if value)
        rows.append(("codec", f"{member['codec']} (version {member['codec_version']}){params}"))
        if member["problem"]:
            rows.append(("problem", member["problem"]))
    if report["format"] == "lzk":
        largest = max(member["block_size"] for member in members)
        rows.append(("blocks", f"{sum(member['blocks'] for member in members):,} of up to {largest:,} bytes"))
    terminal.say(label(report["file"]))
    terminal.show_table(dict.fromkeys(rows), "<<", "  ")
