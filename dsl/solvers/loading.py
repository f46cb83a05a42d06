"""Hand a problem with one objective to the solver that suits it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Protocol

from scipy.sparse import csr_array

from gridlang.compiler.arrays import Floats
from gridlang.compiler.problem import Answer, Problem, Settings
from gridlang.solvers import quadratic
from gridlang.solvers.capabilities import uses_highs
from gridlang.solvers.highs import Highs
from gridlang.solvers.slicing import with_rows


class Loaded(Protocol):
    def add_rows(self, matrix: csr_array, lower: Floats, upper: Floats) -> None: ...

    def solve(self, seconds: float | None = None) -> Answer: ...


@dataclass
class _Afresh:
    """Stands in for a solver that gains nothing from staying loaded."""

    run: Callable[[Problem, Settings], Answer]
    problem: Problem
    settings: Settings

    def add_rows(self, matrix: csr_array, lower: Floats, upper: Floats) -> None:
        self.problem = with_rows(self.problem, matrix, lower, upper)

    def solve(self, seconds: float | None = None) -> Answer:
        limit = None if self.settings.time_limit is None else seconds
        return self.run(self.problem, replace(self.settings, time_limit=limit))


def load(problem: Problem, settings: Settings) -> Loaded:
    """The problem's lazy rows are left out."""
    problem = replace(problem, lazy=None)
    if settings.solver == "gurobi":
        from gridlang.solvers.gurobi import Gurobi

        return Gurobi(problem, settings)
    if not uses_highs(problem, settings):
        module = import_module(f"gridlang.solvers.conic.{settings.solver or 'dispatch'}")
        return _Afresh(module.solve, problem, settings)
    if problem.objectives and problem.objectives[0].quadratic is not None:
        return _Afresh(quadratic.solve, problem, settings)
    return Highs(problem, settings)
