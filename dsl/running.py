"""Carries out a request: checks it, then solves it or lowers it."""

from __future__ import annotations

from dataclasses import dataclass, replace

from gridlang.compiler.findings import Findings
from gridlang.compiler.lower import program as lowering
from gridlang.compiler.problem import Problem
from gridlang.compiler.program import CheckedProgram
from gridlang.failures import diagnostics_of
from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import GridError, Span, UnsolvedError, warning
from gridlang.provenance import provenance_of, solver_versions
from gridlang.reports.result import Provenance, Result
from gridlang.request import Request
from gridlang.runtime.timing import timed
from gridlang.runtime.workers import employing
from gridlang.session import Session


@dataclass(frozen=True)
class Outcome:
    """`result` has all that was found, also when `failure` cut the run short."""

    result: Result
    failure: BaseException | None = None


def brought_by(request: Request) -> list[syntax.Statement]:
    """A run's network serves also a model that names none."""
    return [] if request.network is None else [syntax.Network(Span(request.file), None)]


def _session(request: Request) -> tuple[CheckedProgram, Session, list[syntax.Statement]]:
    with timed("checking"):
        program = request.checked()
    if program.errors:
        raise GridError(*program.errors)
    identity = f"{Provenance().gridlang} {program.statements!r}"
    session = Session(program, request.network, request.data, request.settings(), identity)
    return program, session, brought_by(request)


def run(request: Request, workers: int | None = None, scheduler: str | None = None) -> Outcome:
    findings, failure = Findings(), None
    provenance = Provenance(request.file, request.digest())
    try:
        program, session, before = _session(request)
        provenance = provenance_of(request, program, session.inputs.hashes())
        with employing(workers, scheduler), timed("evaluating"):
            lowering.execute(program, session, findings, before)
        findings.diagnostics += session.inputs.notes()
        if not (findings.reports or findings.expectations or findings.diagnostics):
            hint = "add `let plan = solve Name` for a model, or a `report`"
            nothing = warning("no-model", "this file solves and reports nothing", hint=hint)
            findings.diagnostics.append(nothing.located(Span(request.file)))
        if session.journal and findings.status != "error":
            session.journal.discard()
    except (Exception, KeyboardInterrupt) as caught:
        failure = caught
        findings.status = "error"
        findings.diagnostics += [
            found.located(Span(request.file)) for found in diagnostics_of(caught)
        ]
    result = Result(findings, replace(provenance, versions=solver_versions(findings.solvers)))
    return Outcome(result, None if isinstance(failure, UnsolvedError) else failure)


def refused(failure: GridError) -> Outcome:
    """The outcome of a request that could not even be read."""
    return Outcome(Result(Findings("error", diagnostics=list(failure.diagnostics))), failure)


def lowered(request: Request, model: str | None) -> Problem:
    program, session, before = _session(request)
    session.journal = None
    with timed("lowering"):
        return lowering.lower(program, session, model, before)
