"""Conflicts, relaxations and runaways in the user's names, lines and units."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gridlang.compiler.arrays import Domain, Floats, Positions
from gridlang.compiler.problem import Block, Objective, Problem
from gridlang.grammar.diagnostics import Diagnostic, Span
from gridlang.solvers.explain.conflict import Conflict
from gridlang.solvers.explain.elastic import KINDS, Relaxation, blocks_of

_MOST = 6
_MEND = "check the data behind these lines, or loosen one of them"
_BOUNDS = {"lower": ">=", "upper": "<="}


class _Member(NamedTuple):
    """A row, cone or column. Only a few of a large conflict are ever put into words."""

    block: Block
    number: int

    def __str__(self) -> str:
        return self.block.domain.describe(self.block.name, self.number - self.block.start)

    def quantity(self, value: float) -> str:
        unit = self.block.unit
        text = f"{value / (unit.scale if unit else 1) + 0.0:.7g}"
        return text if unit is None or unit.text in ("", "1") else f"{text} {unit.text}"


def _members(blocks: Sequence[Block], numbers: Positions) -> list[_Member]:
    ordered = sorted((block for block in blocks if len(block.domain)), key=lambda b: b.start)
    owners = np.searchsorted([block.start for block in ordered], numbers, "right") - 1
    return [
        _Member(ordered[at] if at >= 0 and n < ordered[at].stop else _unnamed(n), n)
        for at, n in zip(owners.tolist(), numbers.tolist(), strict=True)
    ]


def _unnamed(number: int) -> Block:
    return Block("a part that the compiler added", Span(""), Domain(), number, helper=True)


def _notes(
    code: str, lead: str, members: Sequence[_Member], say: Callable[[_Member], str]
) -> Iterator[Diagnostic]:
    """One note for each statement."""
    by_statement: dict[tuple[Span, str], list[_Member]] = {}
    for member in members:
        by_statement.setdefault((member.block.span, member.block.name), []).append(member)
    for (span, _), found in by_statement.items():
        shown = [member for member in found if not member.block.helper] or found
        listed = ", ".join(dict.fromkeys(map(say, shown[:_MOST])))
        rest = f" and {len(shown) - _MOST} more" if len(shown) > _MOST else ""
        yield Diagnostic(code, f"{lead} {listed}{rest}", span if span.file else None, "", "note")


def crossed_limits(problem: Problem) -> tuple[Diagnostic, ...]:
    """Limits that leave no room by themselves."""
    whole = np.where(problem.integer, np.ceil(problem.lower - 1e-9), problem.lower)
    cases = [(problem.columns, problem.lower, problem.upper, whole)]
    cases.append((problem.rows, problem.row_lower, problem.row_upper, problem.row_lower))
    if (lazy := problem.lazy) is not None:
        cases.append((lazy.blocks, lazy.lower, lazy.upper, lazy.lower))
    for blocks, lower, upper, least in cases:
        crossed = np.flatnonzero((least > upper + 1e-9) | (lower == np.inf) | (upper == -np.inf))
        for member in _members(blocks, crossed[:1]):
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
    problem: Problem, conflict: Conflict | None, relaxation: Relaxation | None
) -> tuple[Diagnostic, ...]:
    mending = list(_relaxed(problem, relaxation)) if relaxation else []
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
        for member in _members(blocks_of(problem, kind), conflict.members.get(kind, np.arange(0)))
    ]
    lead, message = _headline(problem, conflict, parts)
    others = [member for member in parts if member != lead]
    return (
        Diagnostic("infeasible", message, lead.block.span, _MEND),
        *_notes("conflict", "in conflict:", others, str),
        *_bound_notes(problem, conflict),
        *mending,
    )


def _headline(problem: Problem, conflict: Conflict, parts: list[_Member]) -> tuple[_Member, str]:
    if conflict.weights is None:
        lead = next((member for member in parts if not member.block.helper), parts[0])
        message = f"{lead} cannot hold" + (" in whole numbers" if conflict.needs_integers else "")
        rest = _rest(problem, conflict, parts, lead)
        message += f", given {rest}" if rest else ""
        return lead, message + ("" if conflict.is_minimal else " (fewer of these may be enough)")
    rows, weights = conflict.members["rows"], conflict.weights
    limits = np.where(weights > 0, problem.row_lower[rows], problem.row_upper[rows])
    is_own = [not member.block.helper for member in parts]
    at = np.lexsort((np.abs(weights * limits), weights * limits > 0, limits != 0, is_own))[-1]
    lead, limit, miss = parts[at], limits[at], conflict.shortfall / abs(weights[at])
    rest, missed = _rest(problem, conflict, parts, lead), lead.quantity(miss)
    if not rest:
        return lead, f"{lead} has no variable left in it, and is false by {missed}"
    if limit == 0:
        return lead, f"{lead} misses by {missed} at best, given {rest}"
    # Which way round the row was stored is an accident: speak of the positive quantity.
    size = abs(limit)
    if weights[at] * limit > 0:
        reach = f"at most {lead.quantity(size - miss)} can be reached"
        return lead, f"{lead} needs {lead.quantity(size)}, but {reach}, given {rest}"
    forced = f"at least {lead.quantity(size + miss)} is forced"
    return lead, f"{lead} allows {lead.quantity(size)}, but {forced}, given {rest}"


def _rest(problem: Problem, conflict: Conflict, parts: list[_Member], lead: _Member) -> str:
    others = [m.block for m in parts if m != lead]
    names = [
        f"the rest of {b.name}" if b.name == lead.block.name else b.name
        for b in others
        if not (b.helper and b.name == lead.block.name)
    ]
    bounded = _members(problem.columns, np.union1d(*(conflict.members[side] for side in _BOUNDS)))
    variables = [member.block.name for member in bounded if not member.block.helper]
    if variables:
        names.append("the bounds of " + _listed(variables))
    return _listed(names) or ("its own terms" if others or bounded else "")


def _listed(names: Sequence[str]) -> str:
    distinct = list(dict.fromkeys(names))
    return " and ".join(filter(None, [", ".join(distinct[:-1]), *distinct[-1:]]))


def _bound_notes(problem: Problem, conflict: Conflict) -> Iterator[Diagnostic]:
    def own(kind: str) -> list[_Member]:
        found = _members(problem.columns, conflict.members.get(kind, np.arange(0)))
        return [member for member in found if not member.block.helper]

    for side, sign in _BOUNDS.items():

        def say(member: _Member, side: str = side, sign: str = sign) -> str:
            return f"{member} {sign} {member.quantity(getattr(problem, side)[member.number])}"

        yield from _notes("conflict", "in conflict:", own(side), say)
    yield from _notes("conflict", "in conflict, as whole numbers:", own("integers"), str)


def _relaxed(problem: Problem, relaxation: Relaxation) -> Iterator[Diagnostic]:
    lead = (
        "the least relaxation that solves:" if relaxation.is_least else "a relaxation that solves:"
    )
    for kind, amounts in relaxation.amounts.items():

        def say(member: _Member, amounts: Floats = amounts) -> str:
            return f"{member} by {member.quantity(abs(amounts[member.number]))}"

        largest = np.argsort(-np.abs(amounts), kind="stable")[: np.count_nonzero(amounts)]
        for note in _notes("relaxation", "", _members(blocks_of(problem, kind), largest), say):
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
    members = _members(problem.columns, by_effect)
    first, *others = [member for member in members if not member.block.helper] or members

    def say(member: _Member) -> str:
        return f"{member} {'rises' if step[member.number] > 0 else 'falls'}"

    message = f"{goal.name} {'rises' if goal.maximize else 'falls'} without limit as {say(first)}"
    headline = Diagnostic("unbounded", message, first.block.span, hint)
    return (headline, *_notes("runaway", "along with it,", others, say))
