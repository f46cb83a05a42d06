"""The one sentence that sums a conflict up."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from gridlang.compiler.arrays import Floats
from gridlang.compiler.problem import Problem
from gridlang.solvers.explain.conflict import Conflict
from gridlang.solvers.explain.elastic import LAZY
from gridlang.solvers.explain.naming import Member, members_of

Headline = tuple[list[Member], str]


def headline(problem: Problem, conflict: Conflict, parts: list[Member]) -> Headline:
    """The members of `parts` that the sentence is about, and the sentence."""
    if conflict.weights is not None:
        return _with_amounts(problem, conflict, conflict.weights, parts)
    # The physics of a network takes many members to state; the limit that it breaks takes few.
    counts = Counter(member.statement for member in parts)
    equal = {n for n in conflict.members["rows"] if problem.row_lower[n] == problem.row_upper[n]}
    rows = set(parts[: len(conflict.members["rows"])])

    def rank(member: Member) -> tuple[bool, int, bool]:
        is_equation = member in rows and member.number in equal
        return member.block.helper, counts[member.statement], is_equation != conflict.needs_integers

    lead = min(parts, key=rank)
    message = f"{lead} cannot hold" + (" in whole numbers" if conflict.needs_integers else "")
    rest = _rest(problem, conflict, parts, [lead])
    message += f", given {rest}" if rest else ""
    return [lead], message + ("" if conflict.is_minimal else " (fewer of these may be enough)")


def _with_amounts(
    problem: Problem, conflict: Conflict, weights: Floats, parts: list[Member]
) -> Headline:
    rows = conflict.members["rows"]
    lower, upper = problem.row_lower[rows], problem.row_upper[rows]
    limits = np.where(weights > 0, lower, upper)
    # A limit that has had other constants moved into it is not a number that the user wrote.
    is_shifted = np.isfinite(lower) & np.isfinite(upper) & (lower != upper) & (lower != -upper)
    is_plain = (limits != 0) & ~is_shifted & [member.block.part != LAZY for member in parts]
    is_own = np.array([not member.block.helper for member in parts])
    at = np.lexsort((np.abs(weights * limits), weights * limits > 0, is_plain, is_own))[-1]
    lead, miss = parts[at], conflict.shortfall / abs(weights[at])
    alike = np.flatnonzero([member.statement == lead.statement for member in parts])
    if not is_plain[at] or not np.allclose(weights[alike], weights[at], 1e-6, 0):
        alike = np.array([at])
    leads, limit = [parts[each] for each in alike], limits[alike].sum()
    subject = f"{lead.block.name}, summed over {len(leads)} members," if leads[1:] else str(lead)
    rest, size = _rest(problem, conflict, parts, leads), abs(limit)
    if not rest:
        return leads, f"{subject} has no variable left in it, and is false by {lead.quantity(miss)}"
    if not is_plain[at] or limit == 0:
        return leads, f"{subject} misses by {lead.quantity(miss)} at best, given {rest}"
    # Which way round the row was stored is an accident: speak of the positive quantity.
    if weights[at] * limit > 0:
        reach = f"at most {lead.quantity(_difference(size, miss))} can be reached"
        return leads, f"{subject} needs {lead.quantity(size)}, but {reach}, given {rest}"
    forced = f"at least {lead.quantity(size + miss)} is forced"
    return leads, f"{subject} allows {lead.quantity(size)}, but {forced}, given {rest}"


def _difference(size: float, miss: float) -> float:
    return 0.0 if abs(size - miss) <= 1e-9 * size else size - miss


def _rest(problem: Problem, conflict: Conflict, parts: list[Member], leads: list[Member]) -> str:
    named, own = set(leads), leads[0].block.name
    others = [member.block for member in parts if member not in named]
    names = [
        f"the rest of {own}" if block.name == own else block.name
        for block in others
        if not (block.helper and block.name == own)
    ]
    columns = np.union1d(conflict.members["lower"], conflict.members["upper"])
    bounded = members_of(problem.columns, columns)
    variables = [member.block.name for member in bounded if not member.block.helper]
    if variables:
        names.append("the bounds of " + _listed(variables))
    return _listed(names) or ("its own terms" if others or bounded else "")


def _listed(names: Sequence[str]) -> str:
    distinct = list(dict.fromkeys(names))
    return " and ".join(filter(None, [", ".join(distinct[:-1]), *distinct[-1:]]))
