"""What every method for cones with integers shares: the best plan, the bound, and the clock."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from gridlang.compiler.arrays import Floats
from gridlang.compiler.problem import Answer, Objective, Problem, Settings
from gridlang.grammar.diagnostics import Span, warning
from gridlang.solvers import highs
from gridlang.solvers.capabilities import CONIC_GAP
from gridlang.solvers.conic import clarabel
from gridlang.solvers.conic.clarabel import Outcome
from gridlang.solvers.conic.geometry import violation
from gridlang.solvers.outcomes import Deadline, failed, out_of_time, relative_gap

# Interior-point values are good to about this, so no search over them can prove less.
_FINEST_GAP = 1e-7
_ROUNDING = 1e-9
_PLAN_TOLERANCE = 1e-6


class Search:
    """`problem` is the given one as a minimisation. `bound` is infinite once it is infeasible.

    Methods take turns on one search, each starting from what the last has found.
    """

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.objective = _minimised(problem)
        self.problem = replace(
            problem,
            lower=np.where(problem.integer, np.ceil(problem.lower - _ROUNDING), problem.lower),
            upper=np.where(problem.integer, np.floor(problem.upper + _ROUNDING), problem.upper),
            objectives=(self.objective,),
        )
        self.integers = np.flatnonzero(problem.integer & (self.problem.lower < self.problem.upper))
        self.target = CONIC_GAP if settings.gap is None else max(settings.gap, _FINEST_GAP)
        self.deadline = Deadline.of(settings)
        self.x: Floats | None = None
        self.value, self.bound = math.inf, -math.inf
        if problem.start is not None and _is_plan(self.problem, problem.start):
            self.offer(problem.start)
        self._coarsest = 1e-2
        self._conic = {k: v for k, v in settings.options.items() if clarabel.takes_option(k)}
        self._linear = {k: v for k, v in settings.options.items() if k not in self._conic}

    @property
    def gap(self) -> float:
        return math.inf if self.x is None else relative_gap(self.value, min(self.bound, self.value))

    @property
    def over(self) -> bool:
        return self.settles(self.bound) or not self.deadline.left

    def settles(self, bound: float) -> bool:
        """Whether nothing at or above `bound` can beat the best plan by more than the target."""
        if self.x is None:
            return bound == math.inf
        return self.value - bound <= max(self.target * abs(self.value), _FINEST_GAP)

    def offer(self, x: Floats) -> None:
        if (value := self.objective.value(x)) < self.value:
            self.x, self.value = x, value

    def prove(self, bound: float) -> None:
        self.bound = max(self.bound, bound)

    def relax(self, problem: Problem) -> Outcome:
        return clarabel.optimise(problem, self.deadline.limit(Settings(options=self._conic)))

    def floor(self, outcome: Outcome) -> float:
        """The least value that a relaxation of the whole problem leaves possible."""
        if outcome.x is None:
            return math.inf if outcome.status == "infeasible" else -math.inf
        return self.objective.value(outcome.x) - outcome.slack

    def load(self, master: Problem) -> highs.Highs:
        return highs.Highs(master, Settings(options=self._linear))

    def solve_master(self, master: highs.Highs, start: Floats | None) -> Floats | None:
        """Solve a mixed-integer linear relaxation, only as finely as the present gap calls for."""
        self._coarsest = min(self._coarsest, self.gap / 10)
        master.prefer(mip_rel_gap=max(self.target / 2, self._coarsest))
        if start is not None:
            master.suggest(start)
        # Time is kept back to turn the master's last proposal into a plan.
        answer = master.solve(0.9 * self.deadline.left)
        if answer.x is not None:
            self.prove(master.bound)
        elif answer.status == "infeasible" and self.x is None:
            self.prove(math.inf)
        return answer.x

    def sharpen(self) -> bool:
        """Ask for finer master solves from now on; False if they are already at their finest."""
        was_coarse, self._coarsest = self._coarsest > self.target / 2, 0.0
        return was_coarse

    def answer(self, solver: str) -> Answer:
        if self.settles(self.bound):
            if self.x is None:
                return Answer("infeasible", solver=solver)
            gap = self.gap if self.gap <= self.target else 0.0
            return Answer("optimal", self.x, gap=gap, solver=solver)
        late = not self.deadline.left
        if self.x is None:
            return out_of_time(solver) if late else failed(solver, "numerical trouble")
        message = f"some choices of the integers could not be solved, so the gap is {self.gap:.2g}"
        notes = () if late else (warning("solver-stalled", message),)
        return Answer("feasible", self.x, gap=self.gap, solver=solver, notes=notes)


def _is_plan(problem: Problem, x: Floats) -> bool:
    if len(x) != len(problem.lower) or (x != np.round(x))[problem.integer].any():
        return False
    return violation(problem, x) <= _PLAN_TOLERANCE


def _minimised(problem: Problem) -> Objective:
    if not problem.objectives:
        return Objective("", Span(""), False, np.zeros(len(problem.lower)))
    goal = problem.objectives[0]
    if not goal.maximize:
        return goal
    curve = None if goal.quadratic is None else -goal.quadratic
    return replace(goal, maximize=False, linear=-goal.linear, quadratic=curve, offset=-goal.offset)
