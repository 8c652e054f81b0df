"""Runs a suite to its end, and says how it went."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any

from lzkit._contract.errors import PluginError
from lzkit.conformance.failure import Failure
from lzkit.conformance.suite import Case, NotChecked, Suite


@dataclass
class Report:
    """`level` is None after a failure, and where only some cases were run."""

    kind: str
    name: str
    implementation: str
    passed: int = 0
    level: str | None = None
    failures: list[Failure] = field(default_factory=list)
    not_checked: list[str] = field(default_factory=list)

    def as_json(self) -> dict[str, Any]:
        return {**vars(self), "failures": [failure.as_json() for failure in self.failures]}


def run(suite: Suite, patterns: Sequence[str] = (), stop: threading.Event | None = None) -> Report:
    report = Report("codec" if suite.checks.codec else "format", suite.name, suite.implementation)
    try:
        suite.run(Case("hello", {}, lambda: report.not_checked.extend(suite.not_checked())))
        for case in suite.cases():
            if stop and stop.is_set():
                return report
            if patterns and not any(pattern == case.id or fnmatchcase(case.id, pattern) for pattern in patterns):
                continue
            try:
                suite.run(case)
                report.passed += 1
            except Failure as failure:
                report.failures.append(failure)
            except NotChecked as reason:
                report.not_checked += [str(reason)] * (str(reason) not in report.not_checked)
        if not report.failures and not patterns:
            report.level = suite.checks.subject.offers().level
    except Failure as failure:
        report.failures.append(failure)
    except PluginError as error:
        report.failures.append(Failure("ANY-12", str(error), case="declaration"))
    except (TypeError, LookupError, ArithmeticError, AttributeError) as error:  # from its check, capacity or letters
        report.failures.append(Failure("ANY-9", f"{type(error).__name__}: {error}", case="declaration"))
    finally:
        suite.close()
    return report
