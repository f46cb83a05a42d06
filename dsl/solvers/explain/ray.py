"""A direction in which an unbounded model improves for ever."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack

from gridlang.compiler.arrays import Floats
from gridlang.compiler.problem import Cones, Objective, Problem, Settings
from gridlang.solvers import dispatch
from gridlang.solvers.lazy import ActiveRows
from gridlang.solvers.outcomes import FEASIBILITY, Deadline
from gridlang.solvers.slicing import with_rows


def runaway(problem: Problem, deadline: Deadline) -> tuple[Objective, Floats] | None:
    """The first objective that has no limit, and the shortest direction that shows it."""
    active = ActiveRows(problem)
    for rank, goal in enumerate(problem.objectives):
        while goal.linear.any() and deadline.left:
            directions = _directions(active.added_to(problem), rank)
            both = dispatch.solve(directions, deadline.limit(Settings())).x
            if both is None:
                break
            step = np.subtract(*np.split(both, 2))
            if not _take_blocking(active, step):
                return goal, np.where(np.abs(step) > 1e-6 * np.abs(step).max(), step, 0)
    return None


def _take_blocking(active: ActiveRows, step: Floats) -> bool:
    lazy = active.lazy
    if lazy is None:
        return False
    change = lazy.activity(step) - lazy.activity(np.zeros(len(step)))
    excess = np.maximum(change - _level(lazy.upper), _level(lazy.lower) - change)
    excess[active.numbers] = 0
    worst = np.argsort(-excess)[:200]
    active.take(np.sort(worst[excess[worst] > FEASIBILITY]))
    return bool(excess.max(initial=0) > FEASIBILITY)


def _level(limits: Floats) -> Floats:
    """Far along a direction, every finite limit is as good as zero."""
    return np.where(np.isfinite(limits), 0.0, limits)


def _directions(problem: Problem, rank: int) -> Problem:
    """In the rise and the fall of each column: the steps that gain one unit of the objective."""
    count, goal = len(problem.lower), problem.objectives[rank]
    split = hstack([eye_array(count), -eye_array(count)], format="csr")
    can_move = np.stack([np.isinf(problem.upper), np.isinf(problem.lower)])
    rows = problem.matrix @ split, _level(problem.row_lower), _level(problem.row_upper)
    curved = problem.nonconvex
    if curved is not None:
        can_move[:, np.concatenate([curved.left, curved.right])] = False

    def cones(held: Cones | None) -> Cones | None:
        return held and replace(held, matrix=held.matrix @ split, constant=0 * held.constant)

    length = Objective("length", goal.span, False, np.ones(2 * count))
    found = Problem(
        np.zeros(2 * count), np.where(can_move.reshape(-1), np.inf, 0), np.zeros(2 * count, bool),
        *rows, (length,), cones=cones(problem.cones), semidefinite=cones(problem.semidefinite),
    )  # fmt: skip
    if curved is not None:
        found = with_rows(found, curved.matrix @ split, _level(curved.lower), _level(curved.upper))
    for earlier in problem.objectives[: rank + 1]:
        gain = np.full(1, (1.0 if goal.maximize else -1.0) * (earlier is goal))
        slope = earlier.linear / (np.abs(earlier.linear).max(initial=0) or 1)
        found = with_rows(found, csr_array(slope[None]) @ split, gain, gain)
        if earlier.quadratic is not None:
            found = with_rows(found, earlier.quadratic @ split, np.zeros(count), np.zeros(count))
    return found
