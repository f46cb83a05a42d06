"""A whole program: running it for its findings, or lowering its models without solving."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from gridlang.compiler.findings import Findings, Reported
from gridlang.compiler.host import Host
from gridlang.compiler.lower import checks
from gridlang.compiler.lower.block import Body, declare
from gridlang.compiler.lower.expressions.binding import declared
from gridlang.compiler.lower.model.assembly import assemble
from gridlang.compiler.lower.model.stage import Stage
from gridlang.compiler.lower.outcomes import NoSolution
from gridlang.compiler.lower.reporting import doc_of, reports
from gridlang.compiler.lower.run_state import Run, current, running
from gridlang.compiler.lower.scope import Cell, Scope
from gridlang.compiler.lower.solving import Solution, model_body, solved
from gridlang.compiler.problem import Problem, Status
from gridlang.compiler.program import CheckedProgram
from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import Diagnostic, GridError, UnsolvedError, error

_STRONGEST_FIRST: tuple[Status, ...] = ("optimal", "feasible", "unbounded", "infeasible", "error")
# A value is worked out when first read, so a long chain of `let`s is a deep chain of calls.
_CALL_DEPTH = 20_000


@contextmanager
def _started(
    program: CheckedProgram, host: Host, before: Sequence[syntax.Statement]
) -> Iterator[Body]:
    nodes = [node for statement in program.statements for node in statement.walk()]
    members = frozenset(node.name.text for node in nodes if isinstance(node, syntax.Attribute))
    duals = any(isinstance(node, syntax.Call) and node.function.text == "dual" for node in nodes)
    depth = sys.getrecursionlimit()
    sys.setrecursionlimit(max(depth, _CALL_DEPTH))
    try:
        with (
            running(Run(host, program.vocabulary, program.units, members, duals)),
            np.errstate(all="ignore"),
        ):
            yield declare([*before, *program.statements], Scope(stage=Stage()))
    finally:
        sys.setrecursionlimit(depth)


def _read_inputs(body: Body) -> None:
    """Bad data is an error even if nothing reads it, and better found before a long solve."""
    host = current().host
    failures: list[Diagnostic] = []
    inputs = [cell for name, cell in body.own.items() if host.given(name) and not cell.symbolic]
    for cell in [*filter(None, [body.scope.network_cell]), *inputs]:
        try:
            cell.value()
        except UnsolvedError:
            continue  # It hangs on a solve that failed, which the reports will tell of.
        except GridError as failure:
            failures += failure.diagnostics
    if failures:
        raise GridError(*dict.fromkeys(failures))


class _Execution:
    """Runs the top level in order. A step that fails is recorded, and the others go on."""

    def __init__(self, body: Body, findings: Findings) -> None:
        self.body, self.findings = body, findings
        self.bad_input: list[Diagnostic] = []
        self.told: list[GridError] = []

    def run(self) -> None:
        body = self.body
        _read_inputs(body)
        cells = {n: c for n, c in body.own.items() if _is_solve(c) or _is_front(c)}
        if (stage := body.scope.at().stage).variables:
            first = next(iter((stage.objectives | stage.variables).values()))
            solution = solved(body, "the model", first.node.span, checked=False)
            solution.count_as_read()
            cells = solution.main_members()
            if stage.failure:
                self.fail(stage.failure)
        else:
            stage.unfinished = None
        if not body.of_kind(Cell):
            for name, cell in cells.items():
                self.attempt(partial(self.report, name, cell, cell.node.doc))
        for step, scope in body.of_kind(Cell, syntax.Expect, syntax.Warn):
            self.attempt(partial(self.step, step, scope))
        if self.bad_input:
            raise GridError(*dict.fromkeys(self.bad_input))

    def step(self, step: Cell | syntax.Expect | syntax.Warn, scope: Scope) -> None:
        if isinstance(step, syntax.Expect):
            checks.expect(step, scope)
        elif isinstance(step, syntax.Warn):
            checks.warn(step, scope)
        else:
            self.report(step.node.key, step, doc_of(step.node, scope.at()))
            self.note_solve_behind(step.node, scope)

    def attempt(self, action: Callable[[], None]) -> None:
        try:
            action()
        except UnsolvedError as failure:
            self.fail(failure)
        except GridError as failure:
            self.bad_input += failure.diagnostics

    def report(self, key: str, cell: Cell, doc: str) -> None:
        try:
            for report in reports(key, cell.value(), cell.node, doc, cell.scope.at()):
                self.account_for_gaps(report)
                self.findings.reports.append(replace(report, array=replace(report.array, why=None)))
        except GridError as failure:
            failure.locate(cell.node.span)
            raise

    def account_for_gaps(self, report: Reported) -> None:
        """An empty cell is either a gap in a sweep, or the mark of a failure."""
        array = report.array
        absent = np.flatnonzero(array.missing) if array.missing is not None else ()
        for row in absent[:: max(len(absent) // 200, 1)]:
            try:
                array.require(np.array([row]), report.key)
            except UnsolvedError as reason:
                if isinstance(reason, NoSolution) and reason.in_sweep:
                    first = reason.diagnostics[0]
                    current().warn(
                        replace(first, severity="note", message=f"{first.message}: a gap")
                    )
                    continue
                self.fail(reason)
                return

    def note_solve_behind(self, item: syntax.ReportItem, scope: Scope) -> None:
        """`report plan.status` reports on a solve too."""
        if isinstance(item.value, syntax.Attribute) and isinstance(item.value.target, syntax.Name):
            cell = scope.names.get(item.value.target.text)
            if cell and not item.indexing and isinstance(solution := cell.value(), Solution):
                solution.count_as_read()
                if solution.stage.failure and not solution.stage.failure.in_sweep:
                    self.fail(solution.stage.failure)

    def fail(self, failure: UnsolvedError) -> None:
        if any(_same_failure(failure, told) for told in self.told):
            return
        self.told.append(failure)
        weaken(self.findings, failure.status if isinstance(failure, NoSolution) else "error")
        first, *rest = failure.diagnostics
        if isinstance(failure, NoSolution) and failure.in_sweep:
            hint = "its values cannot be computed with; filter on `.feasible`"
            first = replace(first, hint=hint)
        explain = getattr(failure, "explain", None)
        reasons = [n.located(first.span) if first.span else n for n in explain()] if explain else []
        # With one model there is no need to say which failed, where the reasons say how.
        said = failure is self.body.scope.at().stage.failure and any(
            reason.severity == "error" for reason in reasons
        )
        current().ledger.diagnostics += [*([] if said else [first]), *rest, *reasons]


def _same_failure(one: GridError, other: GridError) -> bool:
    """Two solves of a model fail in the same words; a flow read in two places fails once."""
    alike = one.diagnostics[0].message == other.diagnostics[0].message
    return one is other or (alike and not isinstance(one, NoSolution))


def _is_solve(cell: Cell) -> bool:
    return isinstance(cell.node, syntax.Let) and isinstance(cell.node.value, syntax.Solve)


def _is_front(cell: Cell) -> bool:
    call = getattr(cell.node, "value", None)
    return isinstance(call, syntax.Call) and call.function.text == "pareto"


def weaken(findings: Findings, status: Status) -> None:
    findings.status = max(findings.status, status, key=_STRONGEST_FIRST.index)


def execute(
    program: CheckedProgram, host: Host, findings: Findings, before: Sequence[syntax.Statement] = ()
) -> None:
    """Fills `findings`, which keep what was found if this raises."""
    with _started(program, host, before) as body:
        ledger = current().ledger
        try:
            _Execution(body, findings).run()
        finally:
            weaken(findings, "feasible" if ledger.unproven else "optimal")
            findings.gap = ledger.gap
            findings.diagnostics += dict.fromkeys(ledger.diagnostics)
            findings.expectations += dict.fromkeys(ledger.expectations)
            findings.solvers += sorted(ledger.solvers)
            findings.seeds += sorted(ledger.seeds)


def _candidates(body: Body) -> dict[str, Callable[[], Body]]:
    """What can be lowered, by name: each solve (of a sweep, the first), then each model."""

    def of_solve(cell: Cell) -> Body:
        _, place = declared(cell.node.indexing, cell.scope)
        if not place.size:
            raise error("empty-set", "this sweep has no members", cell.node.span)
        return model_body(cell.node.value, place.row_scope(0))

    def of_model(cell: Cell) -> Body:
        if any(formal.default is None for formal in cell.node.formals):
            uses = [
                c
                for c in body.own.values()
                if _is_solve(c) and c.node.value.model == cell.node.name
            ]
            if uses:
                return of_solve(uses[0])
        return model_body(syntax.Solve(cell.node.span, cell.node.name, (), ()), body.scope)

    solves = {n: partial(of_solve, c) for n, c in body.own.items() if _is_solve(c)}
    models = {
        n: partial(of_model, c) for n, c in body.own.items() if isinstance(c.node, syntax.Model)
    }
    return {**solves, **models}


def lower(
    program: CheckedProgram, host: Host, name: str | None, before: Sequence[syntax.Statement] = ()
) -> Problem:
    """The one model of the program, or the model or solve that `name` picks."""
    with _started(program, host, before) as body:
        _read_inputs(body)
        if name is None and body.scope.at().stage.variables:
            return assemble(body)
        candidates = _candidates(body)
        solves = [n for n, cell in body.own.items() if _is_solve(cell) and not cell.node.indexing]
        models = [n for n, cell in body.own.items() if isinstance(cell.node, syntax.Model)]
        name = name or next((only[0] for only in (solves, models) if len(only) == 1), None)
        if name not in candidates:
            what = f"there is no model {name}" if name else "it is not clear which model to compile"
            hint = f"pick one with --model: {', '.join(candidates)}" if candidates else ""
            raise error(
                "no-model", what if candidates else "there is no model to compile", hint=hint
            )
        try:
            return assemble(candidates[name]())
        except GridError as failure:
            failure.locate(body.own[name].node.span)
            raise
