"""Several objectives in order of priority: each later one breaks the ties of those before."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, vstack

from gridlang.compiler.arrays import Floats
from gridlang.compiler.problem import Answer, Cones, Objective, Problem, QuadraticRows, Settings
from gridlang.grammar.diagnostics import warning
from gridlang.solvers.capabilities import CONIC, features, has_integers
from gridlang.solvers.outcomes import Deadline
from gridlang.solvers.slicing import with_integers_fixed, with_rows
from gridlang.solvers.tangents import square_root

SolveOne = Callable[[Problem, Settings], Answer]

# How far an earlier objective may slip, relative to its size: the first of these that solves.
# A cone's optimum has no interior, so it needs some room from the start.
_LINEAR_SLIPS = (0.0, 1e-9, 1e-7)
_CONIC_SLIPS = (1e-8, 1e-7, 1e-6)


def solve(problem: Problem, settings: Settings, solve_one: SolveOne) -> Answer:
    deadline, goals = Deadline.of(settings), problem.objectives
    first = solve_one(replace(problem, objectives=goals[:1]), settings)
    if first.x is None:
        return first
    answer, reached = first, [first.x]
    for number, goal in enumerate(goals[1:], 1):
        later = replace(deadline.limit(settings), duals=False)
        if goal.quadratic is None and not goal.linear.any():
            reached.append(reached[-1])
            continue
        tied = _break_ties(
            replace(problem, objectives=goals[: number + 1]), reached, later, solve_one
        )
        if tied.status == "unbounded":
            return tied
        if tied.x is None:
            return _with_ties_left(answer, goal)
        status = answer.status if tied.status == "optimal" else "feasible"
        answer = replace(answer, x=tied.x, status=status)
        reached.append(tied.x)
    if (
        len(goals) > 1
        and has_integers(problem)
        and any(g.quadratic is not None for g in goals[:-1])
    ):
        # Holding a square by a cone lets its variables stray by the root of the slip.
        fixed = with_integers_fixed(problem, reached[-1])
        polished = solve(fixed, replace(deadline.limit(settings), duals=False), solve_one)
        if polished.x is not None and polished.status == "optimal":
            return replace(answer, x=np.where(problem.integer, reached[-1], polished.x))
    return answer


def _break_ties(
    problem: Problem, reached: list[Floats], settings: Settings, solve_one: SolveOne
) -> Answer:
    deadline = Deadline.of(settings)
    for stage in _stages(problem, reached):
        if settings.solver == "highs" and features(stage) & CONIC:
            settings = replace(settings, solver=None, options={})
        answer = solve_one(stage, deadline.limit(settings))
        if answer.x is not None or answer.status == "unbounded" or not deadline.left:
            break
    return answer


def _stages(problem: Problem, reached: list[Floats]) -> Iterator[Problem]:
    """The problem in its last objective with the others held, ever more loosely."""
    *earlier, last = problem.objectives
    convex = not has_integers(problem) and "non-convex terms" not in features(problem)
    curved = any(goal.quadratic is not None for goal in earlier)
    for slip in (
        _CONIC_SLIPS if features(problem) & CONIC or (curved and not convex) else _LINEAR_SLIPS
    ):
        stage = replace(problem, objectives=(last,), start=reached[-1])
        for goal, x in zip(earlier, reached, strict=True):
            stage = _held(stage, goal, x, slip, convex)
        yield stage


def _held(problem: Problem, goal: Objective, x: Floats, slip: float, convex: bool) -> Problem:
    sign = -1.0 if goal.maximize else 1.0
    linear = csr_array(sign * goal.linear[np.newaxis])
    value = sign * (goal.value(x) - goal.offset)
    room = slip * max(abs(value), 1e-3)
    if goal.quadratic is None:
        return with_rows(problem, linear, np.array([-np.inf]), np.array([value + room]))
    curve = goal.quadratic * sign
    if not goal.convex:
        return _with_products(problem, linear, curve, value + room)
    root = square_root(curve)
    if not convex:
        return _with_cone(problem, linear, root, value + room, float(x @ (curve @ x)))
    # All optima of a convex problem agree in each square, so linear rows describe them exactly.
    at = root @ x
    give = slip * (1 + np.abs(at))
    problem = with_rows(problem, root, at - give, at + give)
    return with_rows(problem, linear, np.array([-np.inf]), linear @ x + room)


def _with_cone(
    problem: Problem, linear: csr_array, root: csr_array, limit: float, size: float
) -> Problem:
    """`|root @ x|^2 <= u * v`, with `u * v = limit - linear @ x` and both near `sqrt(size)`."""
    v = max(size, 1.0) ** 0.5
    matrix = vstack([-linear / v, -linear / v, 2 * root], format="csr")
    constant = np.concatenate([[limit / v + v, limit / v - v], np.zeros(root.shape[0])])
    old = problem.cones or Cones(
        csr_array((0, matrix.shape[1])), np.zeros(0), np.zeros(1, np.int64)
    )
    cones = Cones(
        vstack([old.matrix, matrix], format="csr"),
        np.concatenate([old.constant, constant]),
        np.append(old.starts, old.starts[-1] + len(constant)),
    )
    return replace(problem, cones=cones)


def _with_products(problem: Problem, linear: csr_array, curve: csr_array, limit: float) -> Problem:
    terms, none = curve.tocoo(), np.arange(0)
    old = problem.nonconvex or QuadraticRows(linear[:0], none, none, none, *np.zeros((3, 0)))
    rows = QuadraticRows(
        vstack([old.matrix, linear], format="csr"),
        np.append(old.row, np.full(terms.nnz, len(old.lower))),
        np.append(old.left, terms.row),
        np.append(old.right, terms.col),
        np.append(old.weight, terms.data),
        np.append(old.lower, -np.inf),
        np.append(old.upper, limit),
    )
    return replace(problem, nonconvex=rows)


def _with_ties_left(answer: Answer, goal: Objective) -> Answer:
    note = warning(
        "ties-unbroken",
        f"the solver could not go on to {goal.name}; the plan is best in the objectives before it",
        goal.span,
        "raise time_limit if there is one, or bound the earlier objective with a little room",
    )
    return replace(answer, status="feasible", notes=(*answer.notes, note))
