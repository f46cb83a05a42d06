"""`solve`, and the solution that it gives."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from time import perf_counter

import numpy as np

from gridlang.compiler.arrays import Array, Domain, Floats, Set
from gridlang.compiler.host import Record
from gridlang.compiler.lower.block import Body, declare, instantiate, template_named
from gridlang.compiler.lower.checks import run_checks
from gridlang.compiler.lower.expressions.binding import declared
from gridlang.compiler.lower.mentions import mentions
from gridlang.compiler.lower.model.assembly import assemble, phase_of, settings_of
from gridlang.compiler.lower.model.predictions import Drive
from gridlang.compiler.lower.model.stage import Stage
from gridlang.compiler.lower.model.variables import over_parents
from gridlang.compiler.lower.outcomes import NoSolution
from gridlang.compiler.lower.run_state import current
from gridlang.compiler.lower.scope import Cell, Place, Scope
from gridlang.compiler.lower.sweep import for_each
from gridlang.compiler.lower.values.vectors import Value, array_of, gap
from gridlang.compiler.problem import Answer, Cones, Phase, Problem, Settings
from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import Diagnostic, GridError, Span, error


@dataclass(frozen=True, eq=False)
class Solution(Record):
    title: str
    cells: dict[str, Cell]
    stage: Stage
    facts: dict[str, Value]

    def member(self, name: str) -> Value:
        if name not in self.cells:
            if name not in self.facts:
                raise error("unknown-name", f"{self.title} has no {name}")
            return self.facts[name]
        cell = self.cells[name]
        self.count_as_read()
        try:
            if isinstance(cell.node, syntax.Objective):
                self.stage.solution()  # Also one with no variables has no value without it.
            value = cell.value()
        except NoSolution as failure:
            if failure is not self.stage.failure:
                raise
            indexing = getattr(cell.node, "indexing", None)
            return array_of(declared(indexing, cell.scope)[0], gap(failure))
        is_variable = isinstance(cell.node, syntax.Variable) and isinstance(value, Array)
        return over_parents(value) if is_variable else value

    def count_as_read(self) -> None:
        """A run is only as good as the solutions whose values it uses."""
        ledger, answer = current().ledger, self.stage.answer
        if answer and answer.x is not None:
            ledger.unproven |= answer.status == "feasible"
            ledger.gap = max(ledger.gap, answer.gap)

    def main_members(self) -> dict[str, Cell]:
        return self.stage.objectives | self.stage.variables


def model_body(node: syntax.Solve, caller: Scope) -> Body:
    """The model with the solve's arguments and block, declared on a stage of its own."""
    if (
        caller.stage
        and caller.stage.building
        and any(
            caller.names[name].symbolic
            for part in node.arguments
            for name in mentions(part)
            if name in caller.names
        )
    ):
        raise error("variable-in-data", "a solve cannot be given another model's variables")
    inside = replace(caller, stage=Stage())
    model = instantiate(template_named(node.model, caller), node.arguments, caller, inside=inside)
    seen = replace(inside, network_cell=model.scope.network_cell)
    block = declare(node.block, seen.bind(model.own).bind(caller.swept))
    # Limits and fixed values usually come from the caller, so there its names win.
    outside = seen.bind(model.own).bind(caller.names).bind(block.own)
    steps = model.steps + [(step, outside) for step, _ in block.steps]
    return Body(block.scope, model.own | block.own, steps)


def solve(node: syntax.Solve, place: Place) -> Value:
    return for_each(node, place, _solve_one, f"solve {node.model.text}")


def _solve_one(node: syntax.Solve, place: Place) -> Solution:
    return solved(model_body(node, place.scope), node.model.text, node.span)


def solved(body: Body, title: str, span: Span, checked: bool = True) -> Solution:
    run, stage = current(), body.scope.at().stage
    with run.host.timed("lowering"):
        problem, phase, settings = assemble(body), phase_of(body), settings_of(body)
    started = perf_counter()
    try:
        answer = run.host.solve(problem, settings, phase)
    except GridError as failure:
        failure.locate(span)
        raise
    seconds = perf_counter() - started
    run.ledger.solves += 1
    run.ledger.solvers.update(filter(None, [answer.solver]))
    member, drives = body.scope.member, stage.builder.predictions.drives
    if answer.x is None:
        stage.settle(answer, _failure(problem, answer, settings, title, span, member))
    else:
        stage.settle(answer, None)
        notes = [note.located(span) for note in answer.notes]
        for note in notes + [note for drive in drives for note in _review(drive, answer.x)]:
            run.warn(replace(note, message=f"{note.message} (for {member})") if member else note)
        if checked:
            run_checks(body)
    nothing = gap(stage.failure) if stage.failure else None
    facts: dict[str, Value] = {
        "status": answer.status,
        "feasible": answer.x is not None,
        "seconds": seconds / 3600,
        "gap": nothing or answer.gap,
        "cone_gap": nothing or _cone_gap(problem.cones, stage.solution()),
    }
    if phase:
        facts["solved"] = _solved_members(problem, answer, phase)
    return Solution(title, body.own, stage, facts)


def _failure(
    problem: Problem, answer: Answer, settings: Settings, title: str, span: Span, member: str
) -> NoSolution:
    what = f"{title} (for {member})" if member else title
    outcome = "could not be solved" if answer.status == "error" else f"is {answer.status}"
    code = "not-solved" if answer.status == "error" else answer.status
    notes = [note.located(span) for note in answer.notes]
    failure = NoSolution(Diagnostic(code, f"{what} {outcome}", span), *notes)
    failure.status = answer.status
    failure.in_sweep = bool(member) and answer.status == "infeasible"
    if not member and answer.status != "error":
        failure.explain = partial(_explanation, problem, answer, settings)
    return failure


def _explanation(problem: Problem, answer: Answer, settings: Settings) -> list[Diagnostic]:
    return list(current().host.explain(problem, answer, settings))


def _review(drive: Drive, x: Floats) -> list[Diagnostic]:
    """A response may have a view on how far the solution has moved it."""
    review = getattr(drive.linearisation, "review", None)
    if review is None:
        return []
    changes = dict(drive.constants)
    for name, change in drive.changes(x, np.arange(len(drive.points))).items():
        changes[name] = change + changes.get(name, 0.0)
    return [note.located(drive.span) for note in review(changes)]


def _cone_gap(cones: Cones | None, x: Floats) -> float:
    if cones is None:
        return 0.0
    entries = cones.matrix @ x + cones.constant
    heads = entries[cones.starts[:-1]]
    tails = np.add.reduceat(entries**2, cones.starts[:-1]) - heads**2
    gaps = heads - np.sqrt(np.maximum(tails, 0))
    for block in cones.blocks:
        if block.part == "rotated":
            own = slice(block.start, block.stop)
            gaps[own] = (heads[own] ** 2 - tails[own]) / 4
    return float(np.abs(gaps).max())


def _solved_members(problem: Problem, answer: Answer, phase: Phase) -> Array:
    time: Set = phase.time
    solved = np.full(len(time), answer.x is not None)
    if answer.unsolved is not None:
        members = problem.column_positions(time)[answer.unsolved]
        solved[members[members >= 0]] = False
    return Array(Domain((time,)), solved)
