"""bench."""

import os
import platform
from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import Any

import click

from lzkit import LzkitError
from lzkit._contract.wording import choose_from
from lzkit.bench import Contender, Score, contenders, draw, measure
from lzkit.cli import options, terminal
from lzkit.cli.inputs import read_whole
from lzkit.cli.plotting import run_and_plot
from lzkit.conformance.spec_folder import SPEC


@click.command()
@click.option("--only", metavar="PATTERN", multiple=True, help="Only contenders like this, such as 'lzw*' or 'zlib 6'.")
@click.option(
    "--rounds", type=click.IntRange(1), default=3, metavar="N", help="The best of so many counts; by default 3."
)
@click.option("-T", "--threads", type=click.IntRange(0, 1024), default=1, metavar="N", help="For lzkit; by default 1.")
@click.option("--plot", type=click.Path(), metavar="FILE", help="Draw size against speed, as .svg, .png or .pdf.")
@options.force
@options.as_json
@options.verbosity
@options.files
def bench(
    files: Sequence[str], only: Sequence[str], rounds: int, threads: int, plot: str | None, force: bool, as_json: bool
) -> int:
    """Compare the codecs with their peers.

    Measures size and speed on the files, with checksums on, and checks every round trip. The peers are those
    installed of zlib, lzma, ncompress, imagecodecs, micro-reader-codecs, lz4 and zstandard. With no FILE the input
    is lzkit's own specification, which is too small to say much.

    \b
    Example:
      lzkit bench --only 'lz77*' --only 'zlib*' --plot speed.svg corpus/*
    """
    entrants = _chosen(contenders(threads), only)
    inputs = [read_whole(path) for path in files] or [b"".join(map(type(SPEC).read_bytes, sorted(SPEC.rglob("*.md"))))]
    inputs = [data for data in inputs if data]
    if not inputs:
        raise LzkitError("the input is empty, so there is nothing to measure")

    def run() -> list[Score]:
        with terminal.Progress("bench", sum(map(len, inputs)) * rounds * len(entrants)) as progress:
            return measure(entrants, inputs, rounds, progress.advance)

    scores = run_and_plot(run, draw, plot or None, force, files)
    if as_json:
        machine = {"platform": platform.platform(), "python": platform.python_version(), "cores": os.cpu_count()}
        setup = {"files": files, "input_size": scores[0].input_size, "rounds": rounds, "threads": threads}
        terminal.show_json({**setup, "machine": machine, "results": list(map(_as_json, scores))})
    else:
        _show(scores, rounds)
    return any(score.error for score in scores)


def _chosen(everyone: list[Contender], patterns: Sequence[str]) -> list[Contender]:
    def matching(pattern: str) -> set[str]:
        names = {c.name for c in everyone if fnmatchcase(c.name, pattern) or c.name.split()[0] == pattern}
        if not names:
            raise click.UsageError(
                f"no contender is like {pattern!r}; {choose_from(pattern, [c.name for c in everyone])}"
            )
        return names

    wanted = set().union(*map(matching, patterns or ["*"]))
    return [contender for contender in everyone if contender.name in wanted or contender.kind == "limit"]


def _as_json(score: Score) -> dict[str, Any]:
    return {
        "name": score.contender.name,
        "kind": score.contender.kind,
        "size": None if score.error else score.size,
        "encode_mb_per_s": score.encode_speed,
        "decode_mb_per_s": score.decode_speed,
        "error": score.error or None,
    }


def _show(scores: list[Score], rounds: int) -> None:
    rows = [("", "size", "ratio", "encode MB/s", "decode MB/s")]
    for score in scores:
        if not score.error:
            encode, decode = (f"{speed:,.1f}" if speed else "-" for speed in (score.encode_speed, score.decode_speed))
            rows.append(
                (score.contender.name, f"{score.size:,}", f"{score.size / score.input_size:.1%}", encode, decode)
            )
    terminal.say(f"{scores[0].input_size:,} bytes, best of {rounds}")
    terminal.show_table(rows, "<>>>>")
    for score in scores:
        if score.error:
            terminal.error(f"{score.contender.name}: {score.error}")
