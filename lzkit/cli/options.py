"""Options that several commands share, with their shell completion."""

import glob
import os
import re
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import click

import lzkit
from lzkit._contract.codec import DEFAULT_CODEC
from lzkit.cli import terminal

F = TypeVar("F", bound=Callable[..., Any])


def stacked(*decorators: Callable[[Any], Any]) -> Callable[[F], F]:
    def decorate(function: F) -> F:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def byte_count(text: str) -> int:
    """Such as 4096, 64K or 4MiB. The units are powers of 1024."""
    if not (match := re.fullmatch(r"([0-9]{1,20})(?:([KMGT])i?)?B?", text.strip(), re.IGNORECASE)):
        raise ValueError(f"{text!r} is not a number of bytes, such as 4096, 64K or 4M")
    return int(match[1]) << 10 * " KMGT".index((match[2] or " ").upper())


def complete_codec(_context: click.Context, _option: click.Parameter, start: str) -> list[str]:
    return [name for name in lzkit.list_codecs() if name.startswith(start)]


def _complete_param(context: click.Context, _option: click.Parameter, start: str) -> list[str]:
    name = context.params.get("codec") or DEFAULT_CODEC
    parameters = lzkit.get_codec(name).parameters if name in lzkit.list_codecs() else ()
    pairs = [f"{known.name}={value}" for known in parameters for value in known.choices or [known.text(known.default)]]
    return [pair for pair in pairs if pair.startswith(start)]


def _pairs_as_dict(_context: click.Context, _option: click.Parameter, pairs: Sequence[str]) -> dict[str, str]:
    for pair in pairs:
        if "=" not in pair:
            raise click.BadParameter(f"{pair!r} is not KEY=VALUE")
    return dict(pair.split("=", 1) for pair in pairs)


def _expanded(_context: click.Context, _option: click.Parameter, names: Sequence[str]) -> list[str]:
    """The shells of Windows leave wildcards to the program. Brackets are plain letters there."""
    if os.name != "nt":
        return list(names)
    return [path for name in names for path in _matches(name) or [name]]


def _matches(name: str) -> list[str]:
    is_pattern = re.search("[*?]", os.path.splitdrive(name)[1])
    return sorted(glob.glob(name.replace("[", "[[]"), include_hidden=True)) if is_pattern else []


def codec(help: str, default: str | None = None) -> Callable[[F], F]:
    return click.option("--codec", metavar="NAME", default=default, shell_complete=complete_codec, help=help)


def _verbosity_flag(*names: str, level: int, help: str) -> Callable[[F], F]:
    def apply(_context: click.Context, _option: click.Parameter, given: bool) -> None:
        if given:
            terminal.verbosity = level

    return click.option(*names, is_flag=True, expose_value=False, callback=apply, help=help)


params = click.option(
    "-p",
    "--param",
    "params",
    metavar="KEY=VALUE",
    multiple=True,
    callback=_pairs_as_dict,
    shell_complete=_complete_param,
    help="A parameter of the codec; 'lzkit codecs' lists them.",
)
implementation = click.option(
    "--implementation", metavar="NAME", help="native, reference, or another provider of the codec."
)
threads = click.option(
    "-T", "--threads", type=click.IntRange(0, 1024), default=0, metavar="N", help="Threads; by default all cores."
)
as_json = click.option("--json", "as_json", is_flag=True, help="Report as JSON.")
force = click.option("-f", "--force", is_flag=True, help="Overwrite an output file that exists.")
path = click.Path(allow_dash=True, readable=False)
files = click.argument("files", nargs=-1, type=path, callback=_expanded, metavar="[FILE]...")
verbosity = stacked(
    _verbosity_flag("-q", "--quiet", level=terminal.QUIET, help="Show only errors and what was asked for."),
    _verbosity_flag("-v", "--verbose", level=terminal.VERBOSE, help="Say more."),
)
destination = stacked(
    click.option("-o", "--output", type=path, metavar="OUT", help="Write to this file."),
    click.option("-c", "--stdout", "--to-stdout", "to_stdout", is_flag=True, help="Write to standard output."),
    force,
)
