"""conform."""

import gc
import os
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import click

from lzkit._io.threads import thread_count
from lzkit._registry import installed
from lzkit.cli import options, outputs, terminal
from lzkit.conformance import protocol, report, targets
from lzkit.conformance.freeze import frozen
from lzkit.conformance.subjects import DEFAULT_TIMEOUT
from lzkit.conformance.suite import Suite

_SHOWN = 3


@click.command()
@options.codec("Test only this codec.")
@click.option("--format", "format_name", metavar="NAME", help="Test only this file format: lzk or Z.")
@options.implementation
@click.option("--exec", "command", metavar="COMMAND", help="Test this program, which speaks the protocol.")
@click.option("--case", "patterns", metavar="ID", multiple=True, help="Run only this case; * stands for anything.")
@click.option("--required-only", is_flag=True, help="Leave out the vectors marked tolerated.")
@click.option(
    "--timeout",
    type=click.FloatRange(0.01, 86400),
    default=DEFAULT_TIMEOUT,
    metavar="SECONDS",
    help="How long to wait for an answer; 10 by default.",
)
@click.option("--freeze", is_flag=True, help="If all passes, write the codec's own vectors to the file that it names.")
@click.option("-o", "--output", type=options.path, metavar="OUT", help="With --freeze, write to this file instead.")
@options.force
@options.as_json
@options.verbosity
def conform(
    codec: str | None,
    format_name: str | None,
    implementation: str | None,
    command: str | None,
    patterns: Sequence[str],
    required_only: bool,
    timeout: float,
    freeze: bool,
    output: str | None,
    force: bool,
    as_json: bool,
) -> int:
    """Test that decoders rebuild their encoders' dictionaries.

    Runs every implementation of every installed codec and format, on its vectors and on generic inputs. A failure
    names the first step that differs. The first three of each are shown, and with -v all.

    \b
    Examples:
      lzkit conform
      lzkit conform --codec lzw --exec 'node decoder.js'
      lzkit conform --codec acme.demo --freeze
    """
    if codec and format_name:
        raise click.UsageError("give --codec or --format, not both")
    if command is not None and (implementation or not (codec or format_name)):
        raise click.UsageError("--exec needs --codec or --format, and takes no --implementation")
    if (freeze or output) and not (freeze and codec and command is None and not patterns):
        raise click.UsageError("-o needs --freeze, which needs --codec and takes no --exec or --case")
    destination = _vector_file(codec, implementation, output, force) if freeze and codec else None
    if command is not None:
        suites = [targets.for_program(command, "codec" if codec else "format", codec or format_name or "", timeout)]
    else:
        suites = list(_installed_suites(codec, format_name, implementation, timeout))
    for suite in suites:
        suite.required_only = required_only
    reports = []
    for done in _run_all(suites, ["generic/*", "damage/*"] if freeze else patterns):
        reports.append(done)
        if not as_json and (done.failures or not freeze):
            _show(done)
    if not any(done.passed or done.failures for done in reports) and list(patterns) != ["hello"]:
        raise click.UsageError("no case matches")
    problems = [] if codec or format_name else list(map(str, installed().problems))
    for problem in problems:
        terminal.warn(problem)
    passed = not any(done.failures for done in reports)
    if as_json:
        terminal.show_json({"passed": passed, "reports": [done.as_json() for done in reports], "problems": problems})
    if passed and destination and codec:
        with outputs.created(destination, force=force) as file:
            file.write([frozen(installed().find(codec, implementation).codec).encode()])
        if terminal.verbosity > terminal.QUIET:
            terminal.say(f"wrote {destination}; ship it with the plugin", to_stderr=as_json)
    return 0 if passed else 1


def _vector_file(name: str, implementation: str | None, output: str | None, force: bool) -> str:
    path = output or installed().find(name, implementation).codec.vectors
    if not path:
        raise click.UsageError(f"{name} names no file for its vectors; set Codec.vectors, or give -o")
    if os.path.lexists(path) and not force:
        raise click.UsageError(f"{path} exists; a changed format needs a new version and file, or -f if unreleased")
    return os.fspath(path)


def _installed_suites(
    codec: str | None, format_name: str | None, implementation: str | None, timeout: float
) -> Iterator[Suite]:
    registry = installed()

    def offered(name: str) -> bool:
        return any(offer.answers_to(implementation or offer.label) for offer in registry.offers.get(name, []))

    everything = not (codec or format_name)
    for name in filter(offered, sorted(registry.offers)) if everything else filter(None, [codec]):
        yield from targets.for_codec(name, implementation, timeout)
    formats = (name for name in ["lzk", *registry.formats] if offered(targets.codec_inside(name)))
    for name in formats if everything else filter(None, [format_name]):
        yield from targets.for_format(name, implementation, timeout)


def _run_all(suites: Sequence[Suite], patterns: Sequence[str]) -> Iterator[report.Report]:
    gc.set_threshold(protocol.GC_THRESHOLD)
    stop = threading.Event()
    pool = ThreadPoolExecutor(min(thread_count(0) + 1, 8))
    try:
        yield from pool.map(lambda suite: report.run(suite, patterns, stop), suites)
    finally:
        stop.set()
        pool.shutdown(wait=False, cancel_futures=True)
        for suite in suites:
            suite.close()


def _show(done: report.Report) -> None:
    title = f"{'format ' * (done.kind == 'format')}{done.name} ({done.implementation}): "
    total = done.passed + len(done.failures)
    if done.failures:
        terminal.say(f"{title}{len(done.failures)} of {total} cases failed", "FAIL", "red")
    elif terminal.verbosity == terminal.QUIET or not total:
        return
    else:
        level = f", level {done.level}" if done.level else ""
        terminal.say(f"{title}{total} case{'s' * (total != 1)}{level}", "pass")
    for reason in done.not_checked:
        terminal.say(f"     not checked: {reason}")
    shown = done.failures if terminal.verbosity == terminal.VERBOSE else done.failures[:_SHOWN]
    for failure in shown:
        for line in ["", *failure.lines()]:
            terminal.say(f"  {line}".rstrip())
    if done.failures:
        terminal.say()
    if hidden := len(done.failures) - len(shown):
        terminal.say(f"  {hidden} more failed; -v shows them")
