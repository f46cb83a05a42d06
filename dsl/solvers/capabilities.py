"""What each solver can take, and which one a problem goes to."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from gridlang.compiler.problem import Problem, Settings
from gridlang.grammar.diagnostics import error

Feature = Literal[
    "integer variables",
    "a quadratic objective",
    "cones",
    "semidefinite constraints",
    "non-convex terms",
]

INTEGER_GAP = 1e-6
CONIC_GAP = 1e-4
CONIC: frozenset[Feature] = frozenset({"cones", "semidefinite constraints", "non-convex terms"})


@dataclass(frozen=True)
class Solver:
    title: str
    features: frozenset[Feature]


_COMMON: frozenset[Feature] = frozenset({"a quadratic objective"})
SOLVERS = {
    "highs": Solver("HiGHS", _COMMON | {"integer variables"}),
    "gurobi": Solver("Gurobi", _COMMON | {"integer variables", "cones", "non-convex terms"}),
    "scip": Solver("SCIP", _COMMON | {"integer variables", "cones", "non-convex terms"}),
    "clarabel": Solver("Clarabel", _COMMON | {"cones", "semidefinite constraints"}),
}


def features(problem: Problem) -> frozenset[Feature]:
    curved = [goal for goal in problem.objectives if goal.quadratic is not None]
    present: dict[Feature, object] = {
        "integer variables": has_integers(problem),
        "a quadratic objective": curved,
        "cones": problem.cones,
        "semidefinite constraints": problem.semidefinite,
        "non-convex terms": (problem.nonconvex is not None and len(problem.nonconvex.lower))
        or not all(goal.convex for goal in curved),
    }
    return frozenset(feature for feature, found in present.items() if found)


def has_integers(problem: Problem) -> bool:
    """Whether any integer column is still to be decided."""
    integer = problem.integer
    return bool(integer.any() and (problem.lower[integer] < problem.upper[integer]).any())


def uses_highs(problem: Problem, settings: Settings) -> bool:
    return settings.solver in (None, "highs") and not features(problem) & CONIC


def target_gap(problem: Problem, settings: Settings) -> float:
    if settings.gap is not None:
        return settings.gap
    return CONIC_GAP if features(problem) & CONIC else INTEGER_GAP


def check(problem: Problem, settings: Settings) -> None:
    """Raise unless the settings make sense, and the solver that they name can take the problem."""
    for name, value in (("gap", settings.gap), ("time limit", settings.time_limit)):
        if value is not None and not value >= 0:
            raise error("solver-option", f"the {name} is {value:g}", hint="give 0 or more")
    if settings.solver is None:
        return
    if settings.solver not in SOLVERS:
        raise error(
            "unknown-solver",
            f"there is no solver called {settings.solver!r}",
            hint=f"choose one of {', '.join(SOLVERS)}",
        )
    solver, needed = SOLVERS[settings.solver], features(problem)
    if lacking := needed - solver.features:
        able = [name for name, other in SOLVERS.items() if needed <= other.features]
        others = f", or name {' or '.join(able)}" if able else ""
        raise error(
            "solver-cannot",
            f"{solver.title} cannot take {' or '.join(sorted(lacking))}",
            hint=f"leave the choice of solver to gridlang{others}",
        )
