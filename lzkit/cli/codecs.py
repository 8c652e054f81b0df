"""codecs."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import click

from lzkit._contract.codec import DEFAULT_CODEC
from lzkit._registry import installed
from lzkit.cli import options, terminal


@click.command()
@options.as_json
@options.verbosity
@click.argument("names", nargs=-1, metavar="[NAME]...", shell_complete=options.complete_codec)
def codecs(names: Sequence[str], as_json: bool) -> None:
    """List the installed codecs.

    Shows each one's parameters, implementations and provider, and any plugin that could not be loaded.

    \b
    Example:
      lzkit codecs lzw
    """
    registry = installed()
    listed = [_describe(name) for name in names or sorted(registry.offers)]
    formats = [{"name": f.name, "suffix": f.suffix, "codec": f.codec} for f in registry.formats.values()]
    for problem in registry.problems:
        terminal.warn(str(problem))
    if as_json:
        terminal.show_json({"codecs": listed, "formats": formats, "problems": list(map(asdict, registry.problems))})
        return
    for codec in listed:
        _show(codec)
    if not names:
        foreign = "".join(f", {known['name']} ({known['codec']})" for known in formats)
        terminal.say(f"File formats: lzk (any codec){foreign}")


def _describe(name: str) -> dict[str, Any]:
    registry = installed()
    codec = registry.find(name).codec
    return {
        "name": name,
        "version": codec.version,
        "summary": codec.summary,
        "default": name == DEFAULT_CODEC,
        "dictionary": codec.dictionary,
        "parameters": [
            {
                "name": p.name,
                "kind": p.kind,
                "default": p.text(p.parse(p.default)),
                "allowed": p.allowed,
                "help": p.help,
            }
            for p in codec.parameters
        ],
        "implementations": [
            {"name": offer.label, "provider": offer.provider, "version": offer.codec.version}
            for offer in registry.offers[name]
        ],
    }


def _show(codec: dict[str, Any]) -> None:
    terminal.say(f"{'(the default) ' * codec['default']}{codec['summary']}", codec["name"], "cyan")
    offers = ", ".join(f"{o['name']} (version {o['version']}, from {o['provider']})" for o in codec["implementations"])
    terminal.say(f"  implementations: {offers}")
    rows = [(f"{p['name']}={p['default']}", f"{p['help']}: {p['allowed']}") for p in codec["parameters"]]
    terminal.show_table(rows, "<<", "  -p ")
    terminal.say()
