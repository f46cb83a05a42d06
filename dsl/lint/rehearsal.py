"""Runs a program on its data up to each solve, and checks the numbers that a solver would get."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from gridlang.compiler.arrays import Array
from gridlang.compiler.findings import Findings
from gridlang.compiler.host import Invocation
from gridlang.compiler.lower.program import execute
from gridlang.compiler.problem import Answer, Phase, Problem, Settings
from gridlang.compiler.program import CheckedProgram
from gridlang.grammar.diagnostics import Diagnostic, GridError, UnsolvedError
from gridlang.lint.numbers import check_numbers
from gridlang.request import Request
from gridlang.running import brought_by
from gridlang.runtime.workers import employing
from gridlang.session import Session

# Larger batches of power flows, and longer sweeps, are a study and not a check.
MOST_INPUT_VALUES = 10_000
MOST_MEMBERS = 8

_LEFT_OUT = Diagnostic("not-solved", "lint does not compute this")


class _Rehearsal(Session):
    """What needs a solve, or would take long, is left out together with all that hangs on it."""

    def __init__(self, program: CheckedProgram, request: Request) -> None:
        super().__init__(program, request.network, request.data, request.settings(), "")
        self.journal = None
        self.found: list[Diagnostic] = []

    def solve(self, problem: Problem, settings: Settings, phase: Phase | None) -> Answer:
        self.found += check_numbers(problem)
        raise UnsolvedError(_LEFT_OUT)

    def call(self, function: str, invocation: Invocation) -> Any:
        arrays = (value for value in invocation.arguments.values() if isinstance(value, Array))
        if function == "powerflow" and any(len(a.domain) > MOST_INPUT_VALUES for a in arrays):
            raise UnsolvedError(_LEFT_OUT)
        return super().call(function, invocation)

    def sweep(self, work: Callable[[int], Any], count: int, title: str, identity: str) -> list[Any]:
        if count > MOST_MEMBERS:
            super().sweep(work, 1, title, identity)
            raise UnsolvedError(_LEFT_OUT)
        return super().sweep(work, count, title, identity)


def _as_linted(found: Diagnostic) -> Diagnostic:
    """A run file may leave its network to `--network`."""
    if found.code != "no-network":
        return found
    return replace(found, severity="note", message=f"{found.message}, so its data is not checked")


def rehearse(program: CheckedProgram, request: Request) -> list[Diagnostic]:
    session, findings = _Rehearsal(program, request), Findings()
    try:
        with employing(1, None), suppress(UnsolvedError):
            execute(program, session, findings, brought_by(request))
    except GridError as failure:
        session.found += map(_as_linted, failure.diagnostics)
    warnings = (found for found in findings.diagnostics if found.severity == "warning")
    return [*session.inputs.notes(), *warnings, *session.found]
