"""Serves an installed codec or format by the protocol, so that a hang or a crash costs the suite only one case.

Arguments: the implementation, and for a codec its version.
"""

import faulthandler
import gc
import json
import os
import sys
from contextlib import suppress
from typing import IO, Any

from lzkit._registry import installed
from lzkit.conformance import protocol
from lzkit.conformance.failure import Failure
from lzkit.conformance.subjects import LocalCodec, LocalFormat, Subject

_MOST_MEMORY = 2 << 30


def serve(requests: IO[bytes], answers: IO[bytes], implementation: str, version: str = "0") -> None:
    def answer(fields: dict[str, Any]) -> None:
        answers.write(json.dumps(fields, separators=(",", ":")).encode() + b"\n")
        answers.flush()

    hello, alphabets = json.loads(requests.readline()), []
    subject: Subject
    if "format" in hello:
        subject = LocalFormat(hello["format"], implementation)
    else:
        codec = installed().find(hello["codec"], implementation, int(version)).codec
        subject = LocalCodec(codec)
        alphabets = [parameter.name for parameter in codec.parameters if parameter.kind == "alphabet"]
    answer(subject.offers()._asdict())
    for line in requests:
        request = protocol.request_from_json(json.loads(line), alphabets)
        try:
            answer(protocol.answer_as_json(subject.ask(request), request.op))
        except Failure as failure:
            answer({"failure": [failure.rule, failure.problem]})


def _limit_memory() -> None:
    """A decoder that loops for ever often allocates as it goes."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_MOST_MEMORY, _MOST_MEMORY))


if __name__ == "__main__":
    channel = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a codec prints must not get among the answers
    faulthandler.enable()
    gc.set_threshold(protocol.GC_THRESHOLD)
    _limit_memory()
    serve(sys.stdin.buffer, channel, *sys.argv[1:])
