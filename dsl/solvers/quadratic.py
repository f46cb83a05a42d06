"""Continuous convex quadratic objectives: HiGHS while it copes, else Clarabel."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gridlang.compiler.problem import Answer, Problem, Settings
from gridlang.solvers.highs import Highs
from gridlang.solvers.outcomes import Deadline

# HiGHS's active-set method gives exact corners, but its steps are dense: past this many
# columns an interior-point method is always sooner done.
_MOST_COLUMNS = 1500
_PATIENCE_SECONDS = 5.0
_TOLERANCE = 1e-6


def solve(problem: Problem, settings: Settings) -> Answer:
    deadline = Deadline.of(settings)
    if len(problem.lower) <= _MOST_COLUMNS or settings.options:
        solver = Highs(problem, replace(settings, duals=True))
        steps = 200 + 3 * (len(problem.lower) + len(problem.row_lower))
        solver.prefer(qp_iteration_limit=steps, qp_regularization_value=1e-12)
        answer = solver.solve(min(deadline.left, _PATIENCE_SECONDS))
        if answer.status == "optimal" and _is_optimal(problem, answer):
            return answer if settings.duals else replace(answer, duals=None)
    from gridlang.solvers.conic import clarabel

    return clarabel.solve(problem, replace(deadline.limit(settings), solver=None, options={}))


def _is_optimal(problem: Problem, answer: Answer) -> bool:
    """Test the optimality conditions, because the active-set method can stop short unawares."""
    goal, x, duals = problem.objectives[0], answer.x, answer.duals
    assert x is not None and duals is not None and goal.quadratic is not None
    sign = -1 if goal.maximize else 1
    slope = goal.linear + 2 * (goal.quadratic @ x)
    values = np.concatenate([x, problem.matrix @ x])
    prices = sign * np.concatenate([slope - duals @ problem.matrix, duals])
    above = values - np.concatenate([problem.lower, problem.row_lower])
    below = np.concatenate([problem.upper, problem.row_upper]) - values
    near = _TOLERANCE * (1 + np.abs(values))
    sizes = np.concatenate([np.abs(slope) + np.abs(duals) @ abs(problem.matrix), np.abs(duals)])
    priced = np.abs(prices) > _TOLERANCE * (sizes + 1e-3 * np.abs(slope).max())
    slack = np.where(prices > 0, above, below)
    return bool((np.minimum(above, below) >= -near).all() and (slack <= near)[priced].all())
