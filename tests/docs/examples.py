"""Runs a page's examples in order, in the working folder: python examples.py PAGE

A block with a title is written to that file, or added to it if the title ends in ", continued". Others
are run by their language, and `text` and `diff` are only shown.
"""

import doctest
import re
import subprocess
import sys
from pathlib import Path

FLAGS = doctest.ELLIPSIS | doctest.IGNORE_EXCEPTION_DETAIL


def blocks(page):
    return re.findall(r'^```(\w+)(?: title="(.*)")?\n((?s:.*?))^```$', Path(page).read_text(), re.M)


def shell(script):
    return subprocess.run(["bash", "-ec", script], stdout=subprocess.PIPE, text=True, check=True).stdout


def run(language, source, names):
    if language == "python":
        exec(source, names)
    elif language == "pycon":
        test = doctest.DocTestParser().get_doctest(source, names, "example", None, 0)
        assert not doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed
        names.update(test.globs)
    elif language == "console":
        for command, expected in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", source, re.M):
            said = shell(command)
            assert doctest.OutputChecker().check_output(expected, said, FLAGS), f"{command}\n{said}"
    elif language == "sh":
        shell(source)
    else:
        assert language in ("text", "diff")


if __name__ == "__main__":
    shared_names = {}
    for language, title, source in blocks(sys.argv[1]):
        if title:
            path = title.removesuffix(", continued")
            with open(path, "w" if path == title else "a") as file:
                file.write(source)
        else:
            run(language, source, shared_names)
