"""What belongs to the run as a whole, and so stays out of the values that travel to workers."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from gridlang.compiler.findings import Expectation
from gridlang.compiler.host import Host
from gridlang.compiler.signatures import Vocabulary
from gridlang.compiler.units import Unit
from gridlang.grammar.diagnostics import Diagnostic, Span


@dataclass
class Ledger:
    """What happened along the way. A worker keeps its own, and hands it back with each outcome."""

    diagnostics: list[Diagnostic] = field(default_factory=list)
    expectations: list[Expectation] = field(default_factory=list)
    solvers: set[str] = field(default_factory=set)
    seeds: set[int] = field(default_factory=set)
    solves: int = 0
    unproven: bool = False
    gap: float = 0.0

    def add(self, other: Ledger) -> None:
        self.diagnostics += other.diagnostics
        self.expectations += other.expectations
        self.solvers |= other.solvers
        self.seeds |= other.seeds
        self.solves += other.solves
        self.unproven |= other.unproven
        self.gap = max(self.gap, other.gap)


@dataclass(frozen=True)
class Run:
    """`members_read` are all names that follow a dot anywhere in the program."""

    host: Host
    vocabulary: Vocabulary
    units: Mapping[Span, Unit]
    members_read: frozenset[str]
    wants_duals: bool
    ledger: Ledger = field(default_factory=Ledger)

    def warn(self, diagnostic: Diagnostic) -> None:
        self.ledger.diagnostics.append(diagnostic)


_current: ContextVar[Run] = ContextVar("run")


def current() -> Run:
    return _current.get()


@contextmanager
def running(run: Run) -> Iterator[Run]:
    token = _current.set(run)
    try:
        yield run
    finally:
        _current.reset(token)
