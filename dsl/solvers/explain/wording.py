"""Conflicts, relaxations and runaways in the user's names, lines and units."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gridlang.compiler.arrays import Floats
from gridlang.compiler.problem import Objective, Problem
from gridlang.grammar.diagnostics import Diagnostic
from gridlang.solvers.explain.conflict import Conflict
from gridlang.solvers.explain.elastic import KINDS, Relaxation, blocks_of
from gridlang.solvers.explain.headline import headline
from gridlang.solvers.explain.naming import Member, members_of, notes

_MEND = "check the data behind these lines, or loosen one of them"


def crossed_limits(problem: Problem) -> tuple[Diagnostic, ...]:
    """Limits that leave no room by themselves."""
    whole = np.where(problem.integer, np.ceil(problem.lower - 1e-9), problem.lower)
    cases = [(problem.columns, problem.lower, problem.upper, whole)]
    cases.append((problem.rows, problem.row_lower, problem.row_upper, problem.row_lower))
    if (lazy := problem.lazy) is not None:
        cases.append((lazy.blocks, lazy.lower, lazy.upper, lazy.lower))
    for blocks, lower, upper, least in cases:
        crossed = np.flatnonzero((least > upper + 1e-9) | (lower == np.inf) | (upper == -np.inf))
        for member in members_of(blocks, crossed[:1]):
            low, high = lower[member.number], upper[member.number]
            what = "a whole number, " if low < least[member.number] and low <= high else ""
            message = f"{member} must be {what}at least {member.quantity(low)}"
            message += f" and at most {member.quantity(high)}"
            message += f"; {len(crossed) - 1} more have no room either" if len(crossed) > 1 else ""
            return (Diagnostic("infeasible", message, member.block.span, "check both limits"),)
    return ()


def solvable_as_a_whole() -> tuple[Diagnostic, ...]:
    message = "the solver found no solution, yet no constraints conflict by more than 1e-7"
    hint = "with `phase`, choose longer windows or more reach; else look for badly scaled numbers"
    return (Diagnostic("infeasible", message, None, hint),)


def infeasible(
    problem: Problem, conflict: Conflict | None, relaxation: Relaxation | None, is_whole: bool
) -> tuple[Diagnostic, ...]:
    mending = list(_relaxed(problem, relaxation, is_whole)) if relaxation else []
    if conflict is None:
        message = "the constraints cannot all hold, and the search for a conflict did not finish"
        span = next((note.span for note in mending), None)
        return (
            Diagnostic("infeasible", message, span, "raise `time_limit` to search on"),
            *mending,
        )
    parts = [
        member
        for kind in KINDS
        for member in members_of(blocks_of(problem, kind), conflict.members.get(kind, np.arange(0)))
    ]
    leads, message = headline(problem, conflict, parts)
    others = [member for member in parts if [member] != leads]
    return (
        Diagnostic("infeasible", message, leads[0].block.span, _MEND),
        *notes("conflict", "in conflict:", others, str),
        *_bound_notes(problem, conflict),
        *mending,
    )


def _bound_notes(problem: Problem, conflict: Conflict) -> Iterator[Diagnostic]:
    def own(kind: str) -> list[Member]:
        found = members_of(problem.columns, conflict.members.get(kind, np.arange(0)))
        return [member for member in found if not member.block.helper]

    below, above = set(own("lower")), set(own("upper"))

    def say(member: Member) -> str:
        low, high = (
            member.quantity(ends[member.number]) for ends in (problem.lower, problem.upper)
        )
        if member not in above:
            return f"{member} >= {low}"
        return f"{low} <= {member} <= {high}" if member in below else f"{member} <= {high}"

    yield from notes("conflict", "in conflict:", sorted(below | above, key=lambda m: m.number), say)
    yield from notes("conflict", "in conflict, as whole numbers:", own("integers"), str)


def _relaxed(problem: Problem, relaxation: Relaxation, is_whole: bool) -> Iterator[Diagnostic]:
    scope = "" if is_whole else " this stretch of the model (others may fail too)"
    lead = f"{'the least' if relaxation.is_least else 'a'} relaxation that solves{scope}:"
    for kind, amounts in relaxation.amounts.items():

        def say(member: Member, amounts: Floats = amounts) -> str:
            return f"{member} by {member.quantity(abs(amounts[member.number]))}"

        largest = np.argsort(-np.abs(amounts), kind="stable")[: np.count_nonzero(amounts)]
        for note in notes("relaxation", "", members_of(blocks_of(problem, kind), largest), say):
            yield Diagnostic(note.code, f"{lead} loosen{note.message}", note.span, "", "note")
            lead = "and also"


def unbounded(problem: Problem, found: tuple[Objective, Floats] | None) -> tuple[Diagnostic, ...]:
    hint = "give it a bound, or look for a missing constraint or a wrong sign in the objective"
    if found is None:
        goal = problem.objectives[0]
        message = f"{goal.name} improves without limit, along no straight line that could be found"
        return (Diagnostic("unbounded", message, goal.span, "bound the variables in it"),)
    goal, step = found
    moving = np.flatnonzero(step)
    by_effect = moving[np.lexsort((-np.abs(step[moving]), -np.abs(goal.linear * step)[moving]))]
    members = members_of(problem.columns, by_effect)
    first, *others = [member for member in members if not member.block.helper] or members

    def say(member: Member) -> str:
        return f"{member} {'rises' if step[member.number] > 0 else 'falls'}"

    message = f"{goal.name} {'rises' if goal.maximize else 'falls'} without limit as {say(first)}"
    opening = Diagnostic("unbounded", message, first.block.span, hint)
    return (opening, *notes("runaway", "along with it,", others, say))
