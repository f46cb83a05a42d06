"""Solve a problem in one piece: its objectives in turn, with lazy rows, integers and duals."""

from __future__ import annotations

from dataclasses import replace

from gridlang.compiler.problem import Answer, Problem, Settings
from gridlang.solvers import integers, lexicographic
from gridlang.solvers.capabilities import features, has_integers
from gridlang.solvers.lazy import ActiveRows, Relaxation
from gridlang.solvers.outcomes import Deadline
from gridlang.solvers.slicing import with_integers_fixed


def solve(problem: Problem, settings: Settings) -> Answer:
    active = ActiveRows(problem)

    def solve_one(stage: Problem, settings: Settings) -> Answer:
        if has_integers(stage):
            return integers.solve(stage, active, replace(settings, duals=False))
        answer = Relaxation(stage, active, settings).solve(Deadline.of(settings))
        return active.spread_duals(answer, len(stage.row_lower))

    answer = lexicographic.solve(problem, settings, solve_one)
    if not settings.duals or answer.x is None or answer.duals is not None:
        return answer
    fixed = replace(with_integers_fixed(problem, answer.x), objectives=problem.objectives[:1])
    if "non-convex terms" in features(fixed):
        return answer
    # A plan that met its time limit still gets its prices, in no more than that time again.
    prices = solve_one(fixed, _for_duals(problem, settings))
    return replace(answer, duals=prices.duals)


def _for_duals(problem: Problem, settings: Settings) -> Settings:
    """SCIP gives no duals, and Gurobi may give none with cones."""
    if settings.solver == "scip" or problem.cones or problem.semidefinite:
        return replace(settings, solver=None, options={})
    return settings
