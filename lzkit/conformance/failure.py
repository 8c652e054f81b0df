"""A failed case, and how it explains itself."""

import re
from dataclasses import asdict, dataclass
from functools import cache
from typing import Any

from lzkit._contract.trace import Token
from lzkit._contract.wording import quoted
from lzkit.conformance.spec_folder import SPEC


@dataclass(eq=False)
class Failure(Exception):
    """`expected` and `actual` describe the `entry` if there is one, and else what `problem` speaks of."""

    rule: str
    problem: str
    step: int | None = None
    token: str | None = None
    bit: int | None = None
    entry: str | None = None
    expected: str | None = None
    actual: str | None = None
    params: str | None = None
    input: bytes | None = None
    payload: bytes | None = None
    shrunk_from: int | None = None
    stderr: str | None = None
    timed_out: bool = False
    other_rules: str | None = None  # those that the vector also tests, of which any may be the broken one
    case: str = ""
    rerun: str = ""

    def lines(self) -> list[str]:
        shrunk = f", shrunk from {self.shrunk_from} bytes" if self.shrunk_from else ""
        rows = [
            ("params", self.params),
            ("input", None if self.input is None else quoted(self.input, 96) + shrunk),
            ("payload", None if self.payload is None else brief_hex(self.payload) + shrunk * (self.input is None)),
            ("step", self.step),
            ("token", self.token),
            ("bit", self.bit),
            ("entry", self.entry),
            ("expected", self.expected),
            ("actual", self.actual),
            ("rule", f"{self.rule}  {rules().get(self.rule, '')}".strip()),
            ("or", self.other_rules),
            *(("stderr", line) for line in (self.stderr or "").splitlines()),
            ("rerun", self.rerun or None),
        ]
        return [f"{self.case}: {self.problem}", *(f"  {name:9}{value}" for name, value in rows if value is not None)]

    def as_json(self) -> dict[str, Any]:
        fields = {name: value.hex() if isinstance(value, bytes) else value for name, value in asdict(self).items()}
        return {**fields, "rule_text": rules().get(self.rule)}

    def __str__(self) -> str:
        return "\n".join(self.lines())


@cache
def rules() -> dict[str, str]:
    """The text of each rule in the specification, by id."""
    pages = "\n\n".join(page.read_text(encoding="utf-8") for page in sorted(SPEC.rglob("*.md")))
    found = re.findall(r"^- \*\*([A-Z0-9]+-[0-9]+)\*\* (.*(?:\n  .*)*)", pages, re.MULTILINE)
    return {rule: " ".join(text.split()) for rule, text in found}


def brief_hex(payload: bytes) -> str:
    return (payload.hex() or "empty") if len(payload) <= 48 else f"{payload[:48].hex()}... ({len(payload)} bytes)"


def describe_token(token: Token, with_width: bool = False) -> str:
    parts = {
        f"slot {token.slot}": token.slot is not None,
        f"length {token.length}": token.length,
        f"distance {token.distance}": token.distance,
        quoted(token.letters): token.letters,
        token.mark: token.mark,
        f"width {token.width} at bit {token.bit}": with_width and token.width is not None,
    }
    return ", ".join(part for part, present in parts.items() if present) or "nothing"
