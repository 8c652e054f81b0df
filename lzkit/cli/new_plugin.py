"""new-plugin."""

import re
import shlex
from pathlib import Path
from string import Template

import click

from lzkit import LzkitError
from lzkit.cli import options, terminal

_TEMPLATES = Path(__file__).with_name("template")
_FILES = {
    "codec.py.in": "$module/__init__.py",
    "test.py.in": "tests/test_conformance.py",
    "pyproject.toml.in": "pyproject.toml",
    "README.md.in": "README.md",
}


@click.command()
@click.argument("name")
@click.option("-o", "--output", type=options.path, metavar="DIR", help="The folder to make; by default named after it.")
def new_plugin(name: str, output: str | None) -> int:
    """Start a plugin of your own.

    Writes a package with a small working codec and its tests. NAME is the codec's name, with a prefix of your own.

    \b
    Example:
      lzkit new-plugin acme.demo -o acme-demo
    """
    if len(name) > 64 or "." not in name or not re.fullmatch(r"[a-z][a-z0-9]*([._-][a-z0-9]+)+", name):
        raise click.UsageError(f"{name!r} is not a prefix, a dot and a name in lower case, such as acme.demo")
    module = re.sub(r"[.-]", "_", name)
    if module.startswith("lzkit_"):
        raise click.UsageError("the prefix lzkit is taken; use one of your own")
    words = {"name": name, "module": module, "distribution": module.replace("_", "-")}
    folder = Path(output or words["distribution"])
    if folder.exists() and any(not path.name.startswith(".") for path in folder.iterdir()):
        raise LzkitError(f"{folder} is not empty; give a new folder with -o")
    for template, place in _FILES.items():
        path = folder / Template(place).substitute(words)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(Template((_TEMPLATES / template).read_text("utf-8")).substitute(words), "utf-8")
    terminal.say(f"The codec is in {folder / module / '__init__.py'}. Next:")
    terminal.say(f"  pip install -e {shlex.quote(str(folder.absolute()))}")
    terminal.say(f"  lzkit conform --codec {name}")
    return 0
