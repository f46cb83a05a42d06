"""Linear constraints and bounds that cannot hold together, though any fewer of them can."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack, vstack

from gridlang.compiler.arrays import Floats, Positions
from gridlang.compiler.problem import Objective, Problem, Settings
from gridlang.grammar.diagnostics import Span
from gridlang.solvers import dispatch, highs
from gridlang.solvers.explain.elastic import Relaxation
from gridlang.solvers.outcomes import Deadline
from gridlang.solvers.slicing import Part, Slicer
from gridlang.solvers.sparsity import join

_NEGLIGIBLE = 1e-9
_MOST_ROWS_RETRIED = 20_000


@dataclass(frozen=True, eq=False)
class Conflict:
    """`members` has constraints by kind, and under `lower` and `upper` the columns' bounds.

    `weights`, one for each of the rows, add them up to a contradiction in which the left side
    falls short by `shortfall`: a positive one takes the row's lower limit, a negative its upper.
    """

    members: dict[str, Positions]
    weights: Floats | None = None
    shortfall: float = 0.0
    is_minimal: bool = True
    needs_integers: bool = False


def plain_conflict(problem: Problem) -> Conflict | None:
    """The row that is furthest out of reach within the bounds alone, if any is."""
    rising, falling = problem.matrix.maximum(0), problem.matrix.minimum(0)
    for part in (rising, falling):
        part.eliminate_zeros()
    short = problem.row_lower - (rising @ problem.upper + falling @ problem.lower).clip(max=1e300)
    over = (rising @ problem.lower + falling @ problem.upper).clip(min=-1e300) - problem.row_upper
    miss = np.maximum(short, over)
    if miss.max(initial=0) <= 1e-6:
        return None
    row = miss.argmax(keepdims=True)
    return _with_bounds(problem, row, np.where(short[row] > over[row], 1.0, -1.0), miss.max())


def linear_conflict(
    problem: Problem, relaxation: Relaxation | None, deadline: Deadline
) -> Conflict | None:
    conflict = _among(problem, _suspects(problem, relaxation), deadline)
    return conflict and _simplified(problem, conflict, deadline)


def _simplified(problem: Problem, conflict: Conflict, deadline: Deadline) -> Conflict:
    """Leaves out whole statements: too little generation should not be blamed on the lines."""
    statement, numbers = np.full(len(problem.row_lower), -1), dict[Span, int]()
    for block in problem.rows:
        statement[block.start : block.stop] = numbers.setdefault(block.span, len(numbers))
    for spared in np.unique(statement[conflict.members["rows"]])[::-1]:
        rows = conflict.members["rows"]
        kept = rows[statement[rows] != spared]
        if 0 < len(kept) < len(rows) and deadline.left:
            near = _linked(problem, np.flatnonzero(np.isin(statement, statement[kept])), kept)
            if len(near) <= _MOST_ROWS_RETRIED and _cannot_hold(problem, near, deadline):
                conflict = _among(problem, near, deadline) or conflict
    return conflict


def _cannot_hold(problem: Problem, rows: Positions, deadline: Deadline) -> bool:
    """Far quicker than to learn from the Farkas system that it has no vertex."""
    columns = np.unique(problem.matrix[rows].indices)
    piece = Slicer(problem).cut(Part(columns, rows), np.zeros(len(problem.lower)))
    linear = replace(piece, integer=np.zeros(len(columns), bool))
    return dispatch.solve(linear, deadline.limit(Settings(), 0.1)).status == "infeasible"


def _among(problem: Problem, rows: Positions, deadline: Deadline) -> Conflict | None:
    """Each vertex of the Farkas system is an irreducible conflict (Gleeson and Ryan, 1990)."""
    matrix = problem.matrix[rows]
    columns = np.unique(matrix.indices)
    both = hstack([matrix[:, columns].T, eye_array(len(columns))], format="csc")
    lower = np.concatenate([problem.row_lower[rows], problem.lower[columns]])
    upper = np.concatenate([problem.row_upper[rows], problem.upper[columns]])
    below, above = np.flatnonzero(np.isfinite(lower)), np.flatnonzero(np.isfinite(upper))
    limits = np.concatenate([lower[below], -upper[above]])
    if not limits.any():
        return None
    shortfall = float(np.abs(limits).max())
    sums = vstack([hstack([both[:, below], -both[:, above]]), csr_array(limits[None])], "csr")
    vertex = _vertex(sums, np.append(np.zeros(len(columns)), shortfall), deadline)
    if vertex is None:
        return None
    signs = np.repeat([1, -1], [len(below), len(above)])
    weights = np.bincount(np.concatenate([below, above]), vertex * signs, len(lower))[: len(rows)]
    used = np.abs(weights) > _NEGLIGIBLE * np.abs(weights).max(initial=0)
    return _with_bounds(problem, rows[used], weights[used], shortfall) if used.any() else None


def _suspects(problem: Problem, relaxation: Relaxation | None) -> Positions:
    """The rows with a price in the elastic solve that are linked to the worst broken one."""
    if relaxation is None or relaxation.duals is None or not relaxation.amounts["rows"].any():
        return np.arange(len(problem.row_lower))
    worst = np.abs(relaxation.amounts["rows"]).argmax(0, keepdims=True)
    priced = np.flatnonzero(np.abs(relaxation.duals) > _NEGLIGIBLE)
    return _linked(problem, np.union1d(priced, worst), worst)


def _linked(problem: Problem, rows: Positions, seeds: Positions) -> Positions:
    """Those of `rows` that a chain of shared columns joins to one of the `seeds` among them."""
    group = join(len(rows), [csr_array(problem.matrix[rows].T)], np.arange(len(rows)))
    return rows[np.isin(group, group[np.searchsorted(rows, seeds)])]


def _vertex(matrix: csr_array, sides: Floats, deadline: Deadline) -> Floats | None:
    count = matrix.shape[1]
    fewest = Objective("weights", Span(""), False, np.ones(count))
    bounds = np.zeros(count), np.full(count, np.inf), np.zeros(count, bool)
    system = Problem(*bounds, matrix, sides, sides, (fewest,))
    answer = highs.solve(system, deadline.limit(Settings(), 0.7))
    return answer.x if answer.status == "optimal" else None


def _with_bounds(problem: Problem, rows: Positions, weights: Floats, shortfall: float) -> Conflict:
    """A column that is left in the weighted sum of the rows is held back by one of its bounds."""
    matrix = problem.matrix[rows].T
    left, size = matrix @ weights, abs(matrix) @ np.abs(weights)
    lower = np.flatnonzero((left < -1e-7 * size) & np.isfinite(problem.lower))
    upper = np.flatnonzero((left > 1e-7 * size) & np.isfinite(problem.upper))
    return Conflict({"rows": rows, "lower": lower, "upper": upper}, weights, shortfall)
