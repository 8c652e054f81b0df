"""What is tested: a codec or a format in this process, or a program that speaks the protocol."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import IO, Any, NamedTuple

import lzkit
from lzkit._contract.codec import Codec
from lzkit._contract.errors import LzkitError, ParameterError
from lzkit._contract.trace import Trace
from lzkit.conformance import protocol
from lzkit.conformance.failure import Failure
from lzkit.conformance.protocol import Answer, Request

DEFAULT_TIMEOUT = 10.0
_BYTES_PER_TIMEOUT = 1 << 18
_LONGEST_ANSWER = 1 << 28
_PATIENCE = 3  # after so many timeouts the wait is cut, so that a codec that always hangs is still done with


class Offers(NamedTuple):
    decode: bool
    encode: bool
    trace: bool

    @property
    def level(self) -> str:
        directions = "codec" if self.decode and self.encode else "decode" if self.decode else "encode"
        return directions + "+trace" * self.trace


class Subject(ABC):
    """Both methods raise `Failure` if there is no proper answer."""

    @abstractmethod
    def offers(self) -> Offers: ...

    @abstractmethod
    def ask(self, request: Request) -> Answer: ...

    def close(self) -> None:  # noqa: B027
        """Frees what it holds. It may be asked again afterwards."""


class _InProcess(Subject):
    @abstractmethod
    def _call(self, request: Request, trace: Trace | None) -> bytes: ...

    def ask(self, request: Request) -> Answer:
        trace = Trace() if request.trace else None
        events = trace.events if trace else None
        try:
            answer = Answer(self._call(request, trace), events=events)
        except (LzkitError, MemoryError) as error:
            kind = next((name for name, kind in protocol.ERROR_CLASSES.items() if isinstance(error, kind)), None)
            if kind is None:
                raise Failure("ANY-9", str(error) or f"the {request.op}r ran out of memory") from None
            answer = Answer(None, kind, str(error), events)
        try:
            protocol.check_events(events or [])
        except ValueError as error:
            raise Failure("ANY-4", f"the {request.op}r's trace is malformed: {error}") from None
        return answer


class LocalCodec(_InProcess):
    def __init__(self, codec: Codec) -> None:
        self._codec = codec

    def offers(self) -> Offers:
        return Offers(True, True, self._codec.dictionary != "none")

    def _call(self, request: Request, trace: Trace | None) -> bytes:
        given, params = request.given, request.params
        if request.op == "encode":
            return lzkit.encode(given, self._codec, params, level=request.level, trace=trace)
        return lzkit.decode(given, self._codec, params, size=request.size, max_output=request.limit, trace=trace)


class LocalFormat(_InProcess):
    def __init__(self, name: str, implementation: str | None) -> None:
        self._name = name
        self._implementation = implementation

    def offers(self) -> Offers:
        return Offers(True, True, False)

    def _call(self, request: Request, trace: Trace | None) -> bytes:
        if request.op == "encode":
            return lzkit.compress(request.given, format=self._name, implementation=self._implementation)
        return lzkit.decompress(request.given, max_output=request.limit, implementation=self._implementation)


class Program(Subject):
    """`about` is what `hello` says is tested. The program starts when it is needed, and again after a failure."""

    def __init__(self, command: Sequence[str], about: Mapping[str, str], timeout: float) -> None:
        self._command, self._about, self._timeout = command, about, timeout
        self._environment: Mapping[str, str] | None = None
        self._seconds_to_start = timeout
        self._running: tuple[subprocess.Popen[bytes], IO[bytes]] | None = None
        self._offers: Offers | None = None
        self._timeouts = 0

    def offers(self) -> Offers:
        return self._offers or self._start()

    def ask(self, request: Request) -> Answer:
        if self._running is None:
            self._start()
        seconds = self._timeout * (1 + len(request.given) // _BYTES_PER_TIMEOUT)
        if self._timeouts >= _PATIENCE:
            seconds /= 10
        try:
            return self._answer(self._exchange(protocol.request_as_json(request), seconds), request)
        except ValueError as error:
            raise self._failed(f"the answer to {request.op} is malformed: {error}") from None

    def _answer(self, fields: Mapping[str, Any], request: Request) -> Answer:
        answer = protocol.answer_from_json(fields, request)
        protocol.check_events(answer.events or [])
        return answer

    def _start(self) -> Offers:
        errors = tempfile.TemporaryFile()  # noqa: SIM115
        pipe = subprocess.PIPE
        try:
            process = subprocess.Popen(
                self._command, stdin=pipe, stdout=pipe, stderr=errors, env=self._environment, start_new_session=True
            )
        except OSError as error:
            errors.close()
            raise ParameterError(f"cannot start {self._command[0]!r}: {error.strerror}") from None
        self._running = process, errors
        fields = self._exchange({"op": "hello", "protocol": protocol.VERSION, **self._about}, self._seconds_to_start)
        offers = Offers(*(fields.get(name) is True for name in Offers._fields))
        if not (offers.decode or offers.encode):
            raise self._failed("the answer to hello offers neither decode nor encode")
        self._offers = self._offers or offers
        return self._offers

    def _exchange(self, request: Mapping[str, Any], seconds: float) -> dict[str, Any]:
        assert self._running
        process, late = self._running[0], threading.Event()
        assert process.stdin and process.stdout

        def give_up() -> None:
            late.set()
            _kill(process)

        watchdog = threading.Timer(seconds, give_up)
        watchdog.daemon = True
        watchdog.start()
        try:
            with suppress(OSError):  # it has gone, which reading finds out
                process.stdin.write(json.dumps(request).encode() + b"\n")
                process.stdin.flush()
            if not (line := process.stdout.readline(_LONGEST_ANSWER)):
                process.wait()
        finally:
            watchdog.cancel()
        if late.is_set():
            self._timeouts += 1
            raise self._failed(f"no answer to {request['op']} came within {seconds:g} s", timed_out=True)
        if not line:
            raise self._failed(f"the program {_ending(process.returncode)} instead of answering {request['op']}")
        with suppress(ValueError, RecursionError):
            if isinstance(fields := json.loads(line), dict):
                return fields
        raise self._failed(f"the answer to {request['op']} is not a JSON object on one line: {line[:80]!r}")

    def _failed(self, problem: str, timed_out: bool = False) -> Failure:
        assert self._running
        process, errors = self._running
        _kill(process)
        errors.seek(max(errors.seek(0, os.SEEK_END) - 2000, 0))
        said = "\n".join(errors.read(2000).decode(errors="replace").splitlines()[-12:])
        self.close()
        return Failure("ANY-9", problem, stderr=said or None, timed_out=timed_out)

    def close(self) -> None:
        running, self._running = self._running, None
        if running:
            process, errors = running
            _kill(process)
            process.wait()
            for stream in filter(None, (process.stdin, process.stdout, errors)):
                with suppress(OSError):
                    stream.close()


class Worker(Program):
    """lzkit's own program for an installed codec or format. It checks the events, and passes on what it met."""

    def __init__(self, about: Mapping[str, str], timeout: float, *arguments: str) -> None:
        super().__init__([sys.executable, "-P", "-m", "lzkit.conformance.worker", *arguments], about, timeout)
        self._environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
        self._seconds_to_start = max(timeout, 6 * DEFAULT_TIMEOUT)  # which is not the codec's doing

    def _answer(self, fields: Mapping[str, Any], request: Request) -> Answer:
        if "failure" in fields:
            raise Failure(*fields["failure"])
        return protocol.answer_from_json(fields, request)


def _kill(process: "subprocess.Popen[bytes]") -> None:
    """Its children too, which would keep the pipes open."""
    with suppress(OSError):
        if hasattr(os, "killpg"):
            os.killpg(process.pid, signal.SIGKILL)
        else:
            process.kill()


def _ending(status: int) -> str:
    return f"exited with status {status}" if status >= 0 else f"died of signal {-status} ({signal.strsignal(-status)})"
