"""Continuous linear, quadratic, second-order and semidefinite problems on Clarabel."""

from __future__ import annotations

import math
import signal
import threading
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import clarabel
import numpy as np
from scipy.sparse import csc_array, triu

from gridlang.compiler.arrays import Floats
from gridlang.compiler.problem import Answer, Problem, Settings, Status
from gridlang.grammar.diagnostics import error
from gridlang.solvers.capabilities import CONIC_GAP
from gridlang.solvers.conic.geometry import order_of, violation
from gridlang.solvers.conic.presolve import Presolved
from gridlang.solvers.conic.scaling import Scaled, plainly_scaled, scaled_around
from gridlang.solvers.conic.standard import Standard, Translation, widened
from gridlang.solvers.outcomes import Deadline, failed, out_of_time

NAME = "clarabel"

# Residuals and gaps up to _ACCURATE end the attempts; up to _ACCEPTABLE the best one is kept.
_ACCURATE = 1e-6
_ACCEPTABLE = 2e-5
_HUGE = 1e7
_PROOFS: dict[str, Status] = {"PrimalInfeasible": "infeasible", "DualInfeasible": "unbounded"}
_LATE = "the time limit"
_FIRST_OPTIONS = {"verbose": False, "max_threads": 1, "chordal_decomposition_enable": False}
_QUICK = {"iterative_refinement_enable": False, "max_iter": 50}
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
    outcome = optimise(problem, settings)
    if outcome.status == "error":
        return out_of_time(NAME) if outcome.reason == _LATE else failed(NAME, outcome.reason)
    duals = outcome.duals if settings.duals and outcome.status == "optimal" else None
    if duals is not None and problem.objectives and problem.objectives[0].maximize:
        duals = -duals
    return Answer(outcome.status, outcome.x, duals, outcome.gap, NAME)


def takes_option(name: str) -> bool:
    return hasattr(clarabel.DefaultSettings(), name)


def optimise(problem: Problem, settings: Settings) -> Outcome:
    """Solve for the first objective, taking integer variables as continuous."""
    deadline = Deadline.of(settings)
    presolved = Presolved(problem)
    if presolved.infeasible:
        return Outcome("infeasible")
    translation = Translation(problem, presolved)
    if not len(translation.free):
        return _only_point(problem, translation)
    outcome = _best_attempt(problem, translation, settings.options, deadline)
    if outcome.status == "unbounded":
        found = optimise(replace(problem, objectives=()), deadline.limit(settings))
        return found if found.x is None else outcome
    if outcome.status == "error" and not deadline.left:
        return Outcome("error", reason=_LATE)
    if outcome.status == "error" and _out_of_reach(translation.form, deadline):
        return Outcome("infeasible")
    return outcome


def _best_attempt(
    problem: Problem, translation: Translation, options: Mapping[str, object], deadline: Deadline
) -> Outcome:
    form, best, rough = translation.form, Outcome("error"), np.zeros(len(translation.free))
    largest = np.abs(form.constant).max(initial=0.0)
    if quick := _quick_attempt(problem, translation, options, deadline):
        return quick
    for rescale, changes in _ATTEMPTS:
        scaled = scaled_around(form, rough) if rescale else plainly_scaled(form)
        solution = _run(scaled.form, {**changes, **options}, deadline)
        proof = _PROOFS.get(str(solution.status))
        if proof and best.x is None and (proof == "infeasible" or problem.objectives):
            # A proof rules out only points of moderate size, so with huge limits look again.
            if largest < _HUGE or best.status == proof:
                return Outcome(proof)
            best, rough = Outcome(proof), np.full(len(rough), largest)
            continue
        rough = np.nan_to_num(scaled.columns * np.array(solution.x), posinf=0.0, neginf=0.0)
        outcome = _judge(problem, translation, scaled, solution)
        if best.status == "error" or outcome.x is not None:
            best = min(outcome, best, key=lambda tried: (tried.x is None, tried.inaccuracy))
        if best.inaccuracy <= _ACCURATE or not deadline.left:
            break
    return best


def _quick_attempt(
    problem: Problem, translation: Translation, options: Mapping[str, object], deadline: Deadline
) -> Outcome | None:
    """Refining each step takes a third of the time, and second-order cones seldom need it."""
    if problem.semidefinite or not problem.cones or options:
        return None
    scaled = plainly_scaled(translation.form)
    solution = _run(scaled.form, _QUICK, deadline)
    outcome = _judge(problem, translation, scaled, solution)
    solved = str(solution.status) == "Solved" and outcome.inaccuracy <= _ACCURATE
    return outcome if solved or not deadline.left else None


def _out_of_reach(form: Standard, deadline: Deadline) -> bool:
    """Whether the cones must provably be widened before any point lies in them.

    This problem always has an interior, so it settles cases on which the solver itself stalls.
    """
    solution = _run(plainly_scaled(widened(form)).form, {}, deadline)
    if str(solution.status) not in ("Solved", "AlmostSolved"):
        return str(solution.status) == "PrimalInfeasible"
    doubt = solution.r_dual * (1 + np.abs(solution.x).sum())
    return bool(min(solution.obj_val, solution.obj_val_dual) > _ACCEPTABLE + doubt)


def _only_point(problem: Problem, translation: Translation) -> Outcome:
    x = translation.point(np.zeros(0))
    if violation(problem, x) > _ACCURATE:
        return Outcome("infeasible")
    return Outcome("optimal", x, *translation.prices(x, np.zeros(len(translation.form.constant))))


def _judge(problem: Problem, translation: Translation, scaled: Scaled, solution: Any) -> Outcome:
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
    proven = solved or gap <= CONIC_GAP
    return Outcome(
        "optimal" if proven else "feasible",
        np.clip(x, problem.lower, problem.upper),
        *translation.prices(x, scaled.multipliers(np.array(solution.z))),
        slack=slack,
        gap=0.0 if solved else gap,
        inaccuracy=breach if solved else max(breach, gap, solution.r_dual),
    )


def _run(form: Standard, options: Mapping[str, object], deadline: Deadline) -> Any:
    cones = [
        clarabel.ZeroConeT(form.zeros),
        clarabel.NonnegativeConeT(form.signs),
        *map(clarabel.SecondOrderConeT, form.second_order.tolist()),
        *(clarabel.PSDTriangleConeT(order_of(size)) for size in form.semidefinite.tolist()),
    ]
    chosen = {**_FIRST_OPTIONS, **options, "time_limit": deadline.left}
    width, matrix = len(form.cost), form.matrix.tocsc()
    hessian = csc_array((width, width) if form.hessian is None else triu(form.hessian))
    matrix.data *= -1
    for part in (hessian, matrix):
        part.sum_duplicates()
    settings = _settings(chosen)
    try:
        solver = clarabel.DefaultSolver(hessian, form.cost, matrix, form.constant, cones, settings)
    except Exception as refusal:  # Clarabel raises nothing narrower.
        raise error("solver-option", f"Clarabel refused to start: {refusal}") from None
    return _solve_interruptibly(solver)


def _solve_interruptibly(solver: Any) -> Any:
    """Clarabel swallows an exception in a callback, so Ctrl-C is noted there and sent again."""
    usual = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(usual):
        return solver.solve()
    pressed = threading.Event()
    solver.set_termination_callback(lambda _: pressed.is_set())
    signal.signal(signal.SIGINT, lambda *_: pressed.set())
    try:
        return solver.solve()
    finally:
        signal.signal(signal.SIGINT, usual)
        if pressed.is_set():
            signal.raise_signal(signal.SIGINT)


def _settings(options: Mapping[str, object]) -> Any:
    settings = clarabel.DefaultSettings()
    for name, value in options.items():
        if not takes_option(name):
            raise error("solver-option", f"Clarabel has no option `{name}`")
        kind = type(getattr(settings, name))
        if isinstance(value, float) and kind in (int, bool) and value.is_integer():
            value = kind(value)
        try:
            setattr(settings, name, value)
        except (TypeError, OverflowError):
            raise error("solver-option", f"Clarabel's `{name}` cannot be {value!r}") from None
    return settings
