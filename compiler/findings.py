"""What a run found: its reports and checks, before they are printed or saved."""

from __future__ import annotations

from dataclasses import dataclass, field

from gridlang.compiler.arrays import Array
from gridlang.compiler.problem import Status
from gridlang.grammar.diagnostics import Diagnostic, Span


@dataclass(frozen=True, eq=False)
class Reported:
    """`array` holds floats in `unit` (not in base units), truths, or `Members`.

    A scalar has no sets. A set is reported as its members, numbered from 1 by a set `Member`.
    """

    key: str
    unit: str
    array: Array
    doc: str = ""


@dataclass(frozen=True)
class Expectation:
    """`detail` says what was found, such as `214.93 USD/h`, or gives the `else` message."""

    span: Span
    text: str
    holds: bool
    detail: str = ""


@dataclass
class Findings:
    """Filled as a run goes, so that a late error or an interrupt keeps what came before."""

    status: Status = "optimal"
    gap: float = 0.0
    reports: list[Reported] = field(default_factory=list)
    expectations: list[Expectation] = field(default_factory=list)
    diagnostics: list[Diagnostic] = field(default_factory=list)
    solvers: list[str] = field(default_factory=list)
    seeds: list[int] = field(default_factory=list)
