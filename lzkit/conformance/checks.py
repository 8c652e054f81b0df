"""What a case does to an implementation. Each check raises `Failure`, and depends on no check before it."""

from bisect import bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from lzkit._contract.codec import DEFAULT_LEVEL, Codec, capacity_of
from lzkit._contract.parameters import Params
from lzkit._contract.trace import Add, Slide
from lzkit._contract.trace_steps import end_of
from lzkit._contract.wording import quoted
from lzkit.conformance.failure import Failure, brief_hex
from lzkit.conformance.protocol import REJECTED, Answer, Request
from lzkit.conformance.replay import Recorded, Replay, follow
from lzkit.conformance.subjects import Subject
from lzkit.conformance.vectors import Vector

_AMPLE = 1 << 24
_SHORT = 1 << 14  # longer vectors are run just once


@dataclass
class Checks:
    """`codec` is the declaration, or None for a file format. `partner` is another implementation of the same."""

    subject: Subject
    codec: Codec | None
    partner: Subject | None = None
    trusts_partner: bool = False

    # Vectors

    def vector(self, vector: Vector, params: Params) -> None:
        offers = self.subject.offers()
        with _about(vector.input, vector.payload):
            if vector.payload is None:
                self._refused(
                    Request("encode", params, vector.input or b""), vector.error, vector.rules[0], vector.comment
                )
                return
            limit = _AMPLE if vector.limit is None else vector.limit
            decoding = Request("decode", params, vector.payload, vector.size, max(limit, vector.size or 0))
            if vector.error:
                self._refused(decoding, vector.error, vector.rules[0], vector.comment)
                return
            if offers.decode:
                self._matches(vector, decoding)
            if offers.encode and vector.exact:
                self._matches(vector, Request("encode", params, vector.input or b""))

    def _refused(self, request: Request, error: str | None, rule: str, why: str) -> None:
        answer = self.subject.ask(request)
        if answer.error not in (error, REJECTED):
            verdict = "gave the wrong class of error" if answer.error else "accepted what it must refuse"
            raise Failure(rule, f"the {request.op}r {verdict}. {why}", expected=error, actual=_shown(answer, request))

    def _matches(self, vector: Vector, request: Request) -> None:
        data, payload, rule = vector.input or b"", vector.payload or b"", vector.rules[0]
        reads = request.op == "decode"
        request = request._replace(trace=vector.tokens is not None and self._traces(self.subject))
        answer = self._steady(request) if len(data) < _SHORT else self.subject.ask(request)

        def replay() -> Replay:
            return self._replay(f"the {request.op}r", answer, request, data)

        trace = replay()
        if answer.events is not None and (reads or not answer.error):
            try:
                follow(trace, Recorded(vector), rule, reads)
            except Failure:
                if vector.digests and (witness := self._witness(vector, request.params)):
                    follow(replay(), witness, rule, reads)
                raise
        if reads or answer.error:
            _check_data(trace, rule)
        elif answer.result != payload:
            raise _payload_failure(trace, payload, rule, self.codec.bit_order if self.codec else "msb")

    def _witness(self, vector: Vector, params: Params) -> Replay | None:
        """A digest tells only that dictionaries differ. A partner that matches the vector tells where."""
        if not (self.partner and self._traces(self.partner)):
            return None
        request = Request("decode", params, vector.payload or b"", vector.size, _AMPLE * 4, trace=True)
        try:
            answer = self.partner.ask(request)
            follow(self._replay("", answer, request, vector.input or b""), Recorded(vector))
        except Failure:
            return None
        return self._replay("the vector", answer, request, vector.input or b"")

    # Generic inputs

    def refusal_of(self, params: Params) -> str | None:
        """Why the encoder takes no input at all with these parameters, if that is so."""
        answer = self._writer().ask(Request("encode", params, b""))
        return answer.refusal if answer.error in ("parameter", REJECTED) else None

    def round_trip(self, params: Params, data: bytes, level: int = DEFAULT_LEVEL) -> None:
        offers, request = self.subject.offers(), Request("encode", params, data, level=level)
        partner = self.partner if self.trusts_partner else None
        with _about(data, None):
            own = None
            if offers.encode:
                own = self._steady(request._replace(trace=self._traces(self.subject)))
                if offers.decode:
                    self._decodes(self.subject, "the decoder", "the encoder", request, own)
                if partner:
                    self._decodes(partner, "lzkit's decoder", "the encoder", request, own)
            if partner and offers.decode:
                theirs = partner.ask(request._replace(trace=self._traces(partner)))
                if not own or theirs.result != own.result:
                    self._decodes(self.subject, "the decoder", "lzkit's encoder", request, theirs)

    def _decodes(self, reader: Subject, name: str, writer_name: str, encoding: Request, encoded: Answer) -> None:
        data, params = encoding.given, encoding.params
        if encoded.result is None:
            raise Failure("ANY-1", f"{writer_name} refused valid input ({encoded.refusal})")
        size = len(data) if self.codec else None
        request = Request("decode", params, encoded.result, size, len(data), trace=self._traces(reader))
        with _about(data, encoded.result):
            decoded = self._steady(request) if reader is self.subject else reader.ask(request)
            written = None if encoded.events is None else self._replay(writer_name, encoded, encoding, data)
            read = self._replay(name, decoded, request, data)
            if written and decoded.events in (None, encoded.events):
                if reader is self.subject or not self.subject.offers().decode:  # else it has been followed already
                    follow(read := written)
            elif decoded.events is not None:
                follow(read, written, reads=True)
            _check_data(read, "ANY-1", name, decoded)
            if read.number > 0 and self.codec and params == self.codec.resolve():
                read.check_use_of_dictionary()

    def fills(self, params: Params, data: bytes, capacity: int) -> bool:
        """Whether the encoder's dictionary gets full on this data."""
        events = self._writer().ask(Request("encode", params, data, trace=True)).events or []
        held = sum(isinstance(event, Add) for event in events)
        held += max((event.size for event in events if isinstance(event, Slide)), default=0)
        return held >= capacity

    def foreign_letter(self, params: Params, data: bytes) -> None:
        with _about(data, None):
            self._refused(Request("encode", params, data), "parameter", "ANY-11", "A letter is not in the alphabet.")

    def payload_for(self, params: Params, data: bytes) -> bytes:
        answer = self._writer().ask(Request("encode", params, data))
        if answer.result is None:
            raise Failure("ANY-1", f"the encoder refused valid input ({answer.refusal})", input=data)
        return answer.result

    def survives(self, params: Params, size: int, payload: bytes) -> None:
        with _about(None, payload):
            try:
                result = self.subject.ask(Request("decode", params, payload, size, size)).result
            except Failure as failure:
                failure.problem = f"on a damaged payload for {size} letters, {failure.problem}"
                failure.rule = "ANY-8"
                raise
            if result is not None and len(result) != size:
                problem = "the decoder made data of the wrong size from a damaged payload"
                raise Failure("ANY-8", problem, expected=f"a refusal, or {size} letters", actual=quoted(result))

    # Shared

    def _writer(self) -> Subject:
        return self.subject if self.subject.offers().encode or not self.partner else self.partner

    def _traces(self, subject: Subject) -> bool:
        return subject.offers().trace and self.codec is not None and self.codec.dictionary != "none"

    def _replay(self, name: str, answer: Answer, request: Request, data: bytes) -> Replay:
        payload = request.given if request.op == "decode" else answer.result or b""
        return Replay(name, answer, data, payload, capacity_of(self.codec, request.params) if self.codec else None)

    def _steady(self, request: Request) -> Answer:
        """Asks twice, the second time without a trace. If the answers differ, finds out why."""
        plain = request._replace(trace=False)
        first, second = self.subject.ask(request), self.subject.ask(plain)
        if first.outcome == second.outcome:
            return first
        repeats = self.subject.ask(request).outcome, self.subject.ask(plain).outcome
        if request.trace and repeats == (first.outcome, second.outcome):
            rule, problem = "ANY-3", "gives one result with a trace (expected) and another without"
        else:
            rule, problem = "ANY-2", "gives another result when it is asked again; does it keep state?"
        expected, actual = _shown(first, request), _shown(second, request)
        raise Failure(rule, f"the {request.op}r {problem}", expected=expected, actual=actual)


@contextmanager
def _about(data: bytes | None, payload: bytes | None) -> Iterator[None]:
    try:
        yield
    except Failure as failure:
        failure.input = data if failure.input is None else failure.input
        failure.payload = payload if failure.payload is None else failure.payload
        raise


def _shown(answer: Answer, request: Request) -> str:
    if answer.result is None:
        return answer.refusal
    return quoted(answer.result) if request.op == "decode" else brief_hex(answer.result)


def _first_difference(one: bytes, other: bytes) -> int:
    pairs = enumerate(zip(one, other, strict=False))
    return next((index for index, (left, right) in pairs if left != right), min(len(one), len(other)))


def _check_data(trace: Replay, rule: str, name: str = "", answer: Answer | None = None) -> None:
    """`trace` has been followed, if it has events. It tells to which step a wrong letter belongs."""
    name, answer = name or trace.name, answer or trace.answer
    if answer.result is None:
        raise Failure(rule, f"{name} refused what is valid ({answer.refusal})")
    if answer.result != trace.data:
        at = _first_difference(trace.data, answer.result)
        expected, actual = quoted(trace.data[at : at + 40]), quoted(answer.result[at : at + 40])
        problem = f"{name}'s output is wrong from letter {at} on"
        raise _at_step(trace, bisect_right(trace.ends, at), rule, problem, expected, actual)


def _payload_failure(trace: Replay, wanted: bytes, rule: str, bit_order: str) -> Failure:
    at = _first_difference(wanted, trace.payload)
    bits = f"{int.from_bytes(wanted[at : at + 1]) ^ int.from_bytes(trace.payload[at : at + 1]):08b}"
    bit = 8 * at + max((bits if bit_order == "msb" else bits[::-1]).find("1"), 0)
    ends = ((number, end_of(step.token)) for number, step in enumerate(trace.steps) if step.token)
    number = next((number for number, end in ends if end is not None and end > bit), len(trace.steps))
    problem = f"{trace.name}'s payload is wrong from byte {at} on"
    return _at_step(trace, number, rule, problem, brief_hex(wanted[at:]), brief_hex(trace.payload[at:]))


def _at_step(trace: Replay, number: int, rule: str, problem: str, expected: str, actual: str) -> Failure:
    if trace.token_at(number):
        return trace.failure(rule, problem, number, expected=expected, actual=actual)
    return Failure(rule, problem, expected=expected, actual=actual)
