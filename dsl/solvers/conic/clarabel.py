"""Continuous linear, quadratic, second-order and semidefinite problems on Clarabel."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import clarabel
import numpy as np
from scipy.sparse import csc_array, triu

from gridlang.compiler.arrays import Floats
from gridlang.compiler.problem import Answer, Problem, Settings, Status
from gridlang.grammar.diagnostics import Diagnostic, error
from gridlang.solvers.conic.budget import Budget
from gridlang.solvers.conic.geometry import order_of, violation
from gridlang.solvers.conic.presolve import Presolved
from gridlang.solvers.conic.scaling import Scaled, plainly_scaled, scaled_around
from gridlang.solvers.conic.standard import Standard, Translation

NAME = "clarabel"

# Residuals and gaps up to _ACCURATE end the attempts; up to _ACCEPTABLE the best one is kept.
_ACCURATE = 1e-6
_ACCEPTABLE = 2e-5
_FIRST_OPTIONS = {"verbose": False, "max_threads": 1, "chordal_decomposition_enable": False}
_CAUTIOUS = {"static_regularization_constant": 1e-7, "max_step_fraction": 0.9}
# Whether to rescale around the previous attempt's point, and the options to change.
_ATTEMPTS: tuple[tuple[bool, Mapping[str, object]], ...] = (
    (False, {}),
    (True, {}),
    (False, _CAUTIOUS),
    (True, {**_CAUTIOUS, "equilibrate_enable": False}),
)


@dataclass(frozen=True, eq=False)
class Outcome:
    """A continuous solve. Prices are those of the objective turned into a minimisation.

    The reduced cost of a fixed column is the slope of the optimum against its value. The true
    optimum may be up to `slack` below the objective at `x`.
    """

    status: Status
    x: Floats | None = None
    duals: Floats | None = None
    reduced_costs: Floats | None = None
    slack: float = 0.0
    gap: float = 0.0
    inaccuracy: float = math.inf
    reason: str = ""


def solve(problem: Problem, settings: Settings) -> Answer:
    if (problem.integer & (problem.lower < problem.upper)).any():
        raise error("solver-cannot", "Clarabel cannot solve for integer variables by itself")
    budget = Budget(settings)
    outcome = optimise(problem, budget)
    if outcome.status == "error":
        note = budget.out_of_time() if budget.spent else numerical_failure(outcome.reason)
        return Answer("error", solver=NAME, notes=(note,))
    duals = outcome.duals if settings.duals and outcome.status == "optimal" else None
    if duals is not None and problem.objectives and problem.objectives[0].maximize:
        duals = -duals
    return Answer(outcome.status, outcome.x, duals, outcome.gap, NAME)


def numerical_failure(reason: str) -> Diagnostic:
    return Diagnostic(
        "solver-failed",
        f"Clarabel found neither a solution nor proof that there is none ({reason})",
        hint="the model may be on the edge of infeasibility, or hold numbers of very different "
        "sizes; loosen an equality into a penalty, or tighten huge bounds",
    )


def optimise(problem: Problem, budget: Budget) -> Outcome:
    """Solve for the first objective, taking integer variables as continuous."""
    presolved = Presolved(problem)
    if presolved.infeasible:
        return Outcome("infeasible")
    translation = Translation(problem, presolved)
    if not len(translation.free):
        return _only_point(problem, translation)
    best = Outcome("error")
    rough = np.zeros(len(translation.free))
    for rescale, options in _ATTEMPTS:
        form = translation.form
        scaled = scaled_around(form, rough) if rescale else plainly_scaled(form)
        solution = _run(scaled.form, options, budget)
        verdict = str(solution.status)
        if best.x is None and verdict == "PrimalInfeasible":
            return Outcome("infeasible")
        if best.x is None and verdict == "DualInfeasible":
            return _unbounded_if_feasible(problem, budget)
        rough = np.nan_to_num(scaled.columns * np.array(solution.x), posinf=0.0, neginf=0.0)
        outcome = _judge(problem, translation, scaled, solution, budget)
        best = min(outcome, best, key=lambda tried: (tried.x is None, tried.inaccuracy))
        solved = verdict == "Solved" and best.x is not None
        if solved or best.inaccuracy <= _ACCURATE or budget.spent:
            break
    return best


def _only_point(problem: Problem, translation: Translation) -> Outcome:
    x = translation.point(np.zeros(0))
    if violation(problem, x) > _ACCURATE:
        return Outcome("infeasible")
    return Outcome("optimal", x, *translation.prices(x, np.zeros(len(translation.form.constant))))


def _unbounded_if_feasible(problem: Problem, budget: Budget) -> Outcome:
    if not problem.objectives:
        return Outcome("error", reason="DualInfeasible")
    found = optimise(replace(problem, objectives=()), budget)
    return found if found.x is None else Outcome("unbounded")


def _judge(
    problem: Problem, translation: Translation, scaled: Scaled, solution: Any, budget: Budget
) -> Outcome:
    """Clarabel's verdict is on its own scaled form, so measure the point against the model."""
    x = translation.point(scaled.columns * np.array(solution.x))
    breach = violation(problem, x)
    solved = str(solution.status) == "Solved"
    if not breach <= _ACCEPTABLE or "Infeasible" in str(solution.status):
        return Outcome("error", reason=f"{solution.status}, with a residual of {breach:.1g}")
    slack = scaled.objective * abs(solution.obj_val - solution.obj_val_dual)
    if not (solved or solution.r_dual <= _ACCEPTABLE):
        slack = math.inf
    value = problem.objectives[0].value(x) if problem.objectives else math.inf
    gap = slack / max(abs(value), min(scaled.objective, 1.0)) if problem.objectives else 0.0
    proven = solved or gap <= max(budget.gap, _ACCEPTABLE)
    return Outcome(
        "optimal" if proven else "feasible",
        np.clip(x, problem.lower, problem.upper),
        *translation.prices(x, scaled.multipliers(np.array(solution.z))),
        slack=slack,
        gap=0.0 if solved else gap,
        inaccuracy=max(breach, gap, solution.r_dual),
    )


def _run(form: Standard, options: Mapping[str, object], budget: Budget) -> Any:
    cones = [
        clarabel.ZeroConeT(form.zeros),
        clarabel.NonnegativeConeT(form.signs),
        *map(clarabel.SecondOrderConeT, form.second_order.tolist()),
        *(clarabel.PSDTriangleConeT(order_of(size)) for size in form.semidefinite.tolist()),
    ]
    chosen = {**_FIRST_OPTIONS, **options, **budget.settings.options, "time_limit": budget.seconds}
    hessian, matrix = csc_array(triu(form.hessian)), csc_array(-form.matrix)
    for part in (hessian, matrix):
        part.sum_duplicates()
    settings = _settings(chosen)
    try:
        solver = clarabel.DefaultSolver(hessian, form.cost, matrix, form.constant, cones, settings)
    except Exception as refusal:  # Clarabel raises nothing narrower.
        raise error("solver-option", f"Clarabel refused to start: {refusal}") from None
    return solver.solve()


def _settings(options: Mapping[str, object]) -> Any:
    settings = clarabel.DefaultSettings()
    for name, value in options.items():
        if not hasattr(settings, name):
            raise error("solver-option", f"Clarabel has no option `{name}`")
        kind = type(getattr(settings, name))
        if isinstance(value, float) and kind in (int, bool) and value.is_integer():
            value = kind(value)
        try:
            setattr(settings, name, value)
        except (TypeError, OverflowError):
            raise error("solver-option", f"Clarabel's `{name}` cannot be {value!r}") from None
    return settings
