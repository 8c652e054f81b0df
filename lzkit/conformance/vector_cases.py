"""The cases that come from vectors."""

from collections.abc import Iterator
from functools import cached_property, partial
from os import PathLike
from pathlib import Path

from lzkit._contract.errors import PluginError
from lzkit._contract.parameters import Params
from lzkit._contract.trace_steps import end_of
from lzkit.conformance import vectors
from lzkit.conformance.checks import at_step, check_data, first_difference
from lzkit.conformance.failure import Failure, about, brief_hex
from lzkit.conformance.protocol import Request
from lzkit.conformance.replay import Recorded, Replay, follow
from lzkit.conformance.rig import Case, Rig
from lzkit.conformance.spec_folder import SPEC
from lzkit.conformance.vectors import Vector

FROZEN = "Frozen from a generic input."  # the comment by which `--freeze` knows its own
_AMPLE = 1 << 24
_SHORT = 1 << 14  # longer vectors are run just once


class VectorCases:
    def __init__(self, name: str, rig: Rig) -> None:
        self._name, self._rig, self._checks = name, rig, rig.checks

    def __iter__(self) -> Iterator[Case]:
        """The smallest come first, as their failures are the easiest to read."""
        offers, options = self._checks.subject.offers(), self._rig.options
        for vector in sorted(self._vectors, key=lambda vector: vector.dictionary is None and not vector.error):
            applies = offers.encode if vector.payload is None else offers.decode or vector.exact
            if options.required_only and vector.status != "required":
                continue
            if applies and not (options.freezing and vector.comment == FROZEN):
                yield Case(f"vector/{vector.id}", dict(vector.params), partial(self._run, vector))

    def not_checked(self) -> Iterator[str]:
        if self._rig.options.required_only:
            yield "the vectors marked tolerated"
        if (codec := self._checks.codec) and not self._vectors:
            advice = "set Codec.vectors to a file's path and run with --freeze"
            if codec.vectors:
                installed = "site-packages" in Path(codec.vectors).parts
                advice = f"{'the package lacks' if installed else '--freeze writes'} {codec.vectors}"
            yield f"that the format stays the same: there are no vectors; {advice}"

    @property
    def specified(self) -> Path:
        """The specification's own vectors, which include full dictionaries."""
        return SPEC / "vectors" / (f"{self._name}.json" if self._checks.codec else f"format-{self._name}.json")

    @cached_property
    def _vectors(self) -> list[Vector]:
        codec, specified = self._checks.codec, self.specified
        found = []
        paths: list[str | PathLike[str] | None] = [specified, codec.vectors if codec else None]
        for path in paths:
            if path and Path(path).exists():
                about, listed = vectors.load(path)
                if not codec or (about.get("codec"), about.get("version")) == (codec.name, codec.version):
                    found += listed
                elif path is not specified and not self._rig.options.freezing:
                    advice = "give each version a file of its own"
                    if about.get("codec") != codec.name:
                        advice = "files that were written under the old name still need it"
                    raise PluginError(
                        f"{path} is for version {about.get('version')} of {about.get('codec')}, "
                        f"not for version {codec.version} of {codec.name}; {advice}"
                    )
        return found

    def _run(self, vector: Vector) -> None:
        try:
            params = self._rig.resolved(dict(vector.params))
        except ValueError as error:
            raise Failure(vector.rules[0], f"the vector's parameters are not accepted: {error}") from None
        try:
            with about(vector.input, vector.payload):
                self._check(vector, params)
        except Failure as failure:
            if failure.rule == vector.rules[0]:
                failure.other_rules = ", ".join(vector.rules[1:]) or None
            raise

    def _check(self, vector: Vector, params: Params) -> None:
        offers, refused = self._checks.subject.offers(), self._checks.refused
        encoding = Request("encode", params, vector.input or b"")
        if vector.payload is None:
            refused(encoding, vector.error, vector.rules[0], vector.comment)
            return
        limit = _AMPLE if vector.limit is None else vector.limit
        decoding = Request("decode", params, vector.payload, vector.size, max(limit, vector.size or 0))
        if vector.error:
            refused(decoding, vector.error, vector.rules[0], vector.comment)
            return
        if offers.decode:
            self._matches(vector, decoding)
        if offers.encode and vector.exact:
            self._matches(vector, encoding)

    def _matches(self, vector: Vector, request: Request) -> None:
        data, payload, rule, checks = vector.input or b"", vector.payload or b"", vector.rules[0], self._checks
        reads = request.op == "decode"
        request = request._replace(trace=vector.tokens is not None and checks.traces(checks.subject, request.op))
        answer = checks.steady(request) if len(data) < _SHORT else checks.subject.ask(request)

        def replay() -> Replay:
            return checks.replay(f"the {request.op}r", answer, request, data)

        trace = replay()
        if answer.events is not None and (reads or not answer.error):
            try:
                follow(trace, Recorded(vector), rule, reads)
            except Failure:
                if vector.digests and (witness := self._witness(vector, request.params)):
                    follow(replay(), witness, rule, reads)
                raise
        if reads or answer.error:
            check_data(trace, rule)
        elif answer.result != payload:
            raise _payload_failure(trace, payload, rule, checks.codec.bit_order if checks.codec else "msb")

    def _witness(self, vector: Vector, params: Params) -> Replay | None:
        """A digest tells only that dictionaries differ. A partner that matches the vector tells where."""
        checks, partner = self._checks, self._checks.partner
        if not (partner and checks.traces(partner, "decode")):
            return None
        request = Request("decode", params, vector.payload or b"", vector.size, _AMPLE * 4, trace=True)
        try:
            answer = partner.ask(request)
            follow(checks.replay("", answer, request, vector.input or b""), Recorded(vector))
        except Failure:
            return None
        return checks.replay("the vector", answer, request, vector.input or b"")


def _payload_failure(trace: Replay, wanted: bytes, rule: str, bit_order: str) -> Failure:
    at = first_difference(wanted, trace.payload)
    bits = f"{int.from_bytes(wanted[at : at + 1]) ^ int.from_bytes(trace.payload[at : at + 1]):08b}"
    bit = 8 * at + max((bits if bit_order == "msb" else bits[::-1]).find("1"), 0)
    ends = ((number, end_of(step.token)) for number, step in enumerate(trace.steps) if step.token)
    number = next((number for number, end in ends if end is not None and end > bit), len(trace.steps))
    problem = f"{trace.name}'s payload is wrong from byte {at} on"
    return at_step(trace, number, rule, problem, brief_hex(wanted[at:]), brief_hex(trace.payload[at:]))
