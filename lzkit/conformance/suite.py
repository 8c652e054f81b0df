"""The cases of one implementation."""

import shlex
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from lzkit._contract.codec import DEFAULT_LEVEL, capacity_of, letters_of
from lzkit._contract.errors import PluginError
from lzkit._contract.parameters import ALL_BYTES, Params
from lzkit.conformance import generic, vectors
from lzkit.conformance.checks import Checks
from lzkit.conformance.failure import Failure
from lzkit.conformance.generic import Setting
from lzkit.conformance.shrink import shrunk
from lzkit.conformance.spec_folder import SPEC

_MOST_SHRUNK = 3
_DAMAGED_INPUT = "phrases"


class NotChecked(Exception):
    """The case does not apply. The report says why."""


class Case(NamedTuple):
    id: str
    setting: Setting
    check: Callable[[], None]


@dataclass
class Suite:
    """`arguments` are those of `lzkit conform` that select just this suite; none if it is not installed."""

    name: str
    implementation: str
    checks: Checks
    arguments: list[str]
    required_only: bool = False
    _shrunk: int = 0
    _refusals: dict[str, str | None] = field(default_factory=dict)

    def run(self, case: Case) -> None:
        """Raises `Failure` or `NotChecked`."""
        try:
            case.check()
        except Failure as failure:
            failure.case, failure.params = case.id, generic.label(case.setting) if case.setting else None
            if self.arguments:
                failure.rerun = shlex.join(["lzkit", "conform", *self.arguments, "--case", case.id])
            raise failure from None

    def close(self) -> None:
        for subject in filter(None, (self.checks.subject, self.checks.partner)):
            subject.close()

    def cases(self) -> Iterator[Case]:
        """The smallest come first, as their failures are the easiest to read."""
        offers, codec = self.checks.subject.offers(), self.checks.codec
        for vector in sorted(self._vectors, key=lambda vector: vector.dictionary is None and not vector.error):
            applies = offers.encode if vector.payload is None else offers.decode or vector.exact
            if applies and not (self.required_only and vector.status != "required"):
                yield Case(f"vector/{vector.id}", dict(vector.params), partial(self._vector, vector))
        if not codec and not offers.encode:
            return
        for setting in generic.settings(codec) if codec else [{}]:
            label = generic.label(setting)
            for given in generic.inputs_for(varied=bool(setting)):
                yield Case(f"generic/{given.id}/{label}", setting, partial(self._generic, setting, given))
            if codec and offers.encode and list(setting) == ["alphabet"]:
                yield Case(f"generic/foreign-letter/{label}", setting, partial(self._foreign_letter, setting))
            if codec and offers.decode:
                yield Case(f"damage/{label}", setting, partial(self._damage, setting))
        for setting, filling in generic.fillings(codec) if codec and not self._specified.exists() else ():
            yield Case(f"generic/filling/{generic.label(setting)}", setting, partial(self._filling, setting, filling))
        for level in (1, 9) if codec else ():
            for given in generic.inputs_for(varied=True):
                yield Case(f"generic/{given.id}/level={level}", {}, partial(self._generic, {}, given, level))

    def not_checked(self) -> Iterator[str]:
        offers, codec = self.checks.subject.offers(), self.checks.codec
        if not offers.encode:
            yield "encoding, which is not offered"
        if not offers.decode:
            yield "decoding, which is not offered"
        if self.required_only:
            yield "the vectors marked tolerated"
        if codec is None:
            return
        if codec.dictionary == "none":
            yield "tokens, dictionaries and capacity: the codec declares that it has no dictionary"
        elif not offers.trace:
            yield "tokens, dictionaries and capacity: no trace is offered"
        elif codec.capacity is None:
            yield "capacity: the codec declares none"
        if not self._vectors:
            advice = "set Codec.vectors to a file's path and run with --freeze"
            if codec.vectors:
                installed = "site-packages" in Path(codec.vectors).parts
                advice = f"{'the package lacks' if installed else '--freeze writes'} {codec.vectors}"
            yield f"that the format stays the same: there are no vectors; {advice}"

    @property
    def _specified(self) -> Path:
        """The specification's own vectors, which include full dictionaries."""
        return SPEC / "vectors" / (f"{self.name}.json" if self.checks.codec else f"format-{self.name}.json")

    @cached_property
    def _vectors(self) -> list[vectors.Vector]:
        codec, specified = self.checks.codec, self._specified
        found = []
        paths: list[str | PathLike[str] | None] = [specified, codec.vectors if codec else None]
        for path in paths:
            if path and Path(path).exists():
                about, listed = vectors.load(path)
                if not codec or (about.get("codec"), about.get("version")) == (codec.name, codec.version):
                    found += listed
                elif path is not specified:
                    advice = "give each version a file of its own"
                    if about.get("codec") != codec.name:
                        advice = "files that were written under the old name still need it"
                    raise PluginError(
                        f"{path} is for version {about.get('version')} of {about.get('codec')}, "
                        f"not for version {codec.version} of {codec.name}; {advice}"
                    )
        return found

    def _vector(self, vector: vectors.Vector) -> None:
        try:
            params = self._resolved(dict(vector.params))
        except ValueError as error:
            raise Failure(vector.rules[0], f"the vector's parameters are not accepted: {error}") from None
        try:
            self.checks.vector(vector, params)
        except Failure as failure:
            if failure.rule == vector.rules[0]:
                failure.other_rules = ", ".join(vector.rules[1:]) or None
            raise

    def _resolved(self, setting: Setting) -> Params:
        return self.checks.codec.resolve(setting) if self.checks.codec else {}

    def _writable(self, setting: Setting) -> tuple[Params, bytes]:
        """All parameters, and the letters that the encoder then takes."""
        params, label = self._resolved(setting), generic.label(setting)
        if setting and label not in self._refusals:
            self._refusals[label] = self.checks.refusal_of(params)
        if self._refusals.get(label):
            raise NotChecked(f"generic inputs with {label}, which the encoder refuses")
        return params, letters_of(self.checks.codec, params) if self.checks.codec else ALL_BYTES

    def _generic(self, setting: Setting, given: generic.Input, level: int = DEFAULT_LEVEL) -> None:
        params, letters = self._writable(setting)
        self._shrinking(partial(self.checks.round_trip, params, level=level), given.spelt_in(letters))

    def _filling(self, setting: Setting, given: generic.Input | None) -> None:
        assert self.checks.codec
        params, letters = self._writable(setting)
        capacity = capacity_of(self.checks.codec, params) or 0
        if given:
            self._generic(setting, given)
        if not (given and self.checks.fills(params, given.spelt_in(letters), capacity)):
            raise NotChecked(f"a full dictionary with {generic.label(setting)}: no input fills {capacity} places")

    def _foreign_letter(self, setting: Setting) -> None:
        params, letters = self._writable(setting)
        self.checks.foreign_letter(params, letters + ALL_BYTES.translate(None, letters)[-1:] + letters)

    def _damage(self, setting: Setting) -> None:
        params, letters = self._writable(setting)
        data = next(given for given in generic.inputs() if given.id == _DAMAGED_INPUT).spelt_in(letters)
        for payload in generic.damaged(self.checks.payload_for(params, data)):
            self._shrinking(partial(self.checks.survives, params, len(data)), payload)

    def _shrinking(self, check: Callable[[bytes], None], data: bytes) -> None:
        try:
            check(data)
        except Failure as failure:
            if failure.timed_out or self._shrunk >= _MOST_SHRUNK:
                raise
            self._shrunk += 1
            raise shrunk(check, data, failure) from None
