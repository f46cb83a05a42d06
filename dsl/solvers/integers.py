"""Integer problems with lazy rows, or with a quadratic objective on HiGHS: outer approximation.

A master problem with the rows and tangents found so far proposes the integers and gives a bound.
With those fixed, the exact continuous problem gives a plan, and more rows and tangents.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from gridlang.compiler.arrays import Floats
from gridlang.compiler.problem import Answer, Problem, Settings, Status
from gridlang.solvers.capabilities import target_gap, uses_highs
from gridlang.solvers.highs import Highs
from gridlang.solvers.lazy import ActiveRows, Relaxation, Rows
from gridlang.solvers.outcomes import Deadline, out_of_time, relative_gap
from gridlang.solvers.slicing import with_integers_fixed, with_rows
from gridlang.solvers.tangents import Tangents

_FAR = 1e9
_RELAXED_ROUNDS = 4
# The share of the time left that a master may use, so that its plan can still be completed.
_MASTER_SHARE = 0.9


def solve(problem: Problem, active: ActiveRows, settings: Settings) -> Answer:
    deadline = Deadline.of(settings)
    answer = _solve(problem, active, settings)
    far_below, far_above = problem.row_lower < -_FAR, problem.row_upper > _FAR
    limits = np.append(problem.row_lower[far_below], problem.row_upper[far_above])
    if answer.status != "infeasible" or np.isinf(limits).all():
        return answer
    # A vast limit, written to mean none, can make HiGHS's search miss every solution.
    lower = np.where(far_below, -np.inf, problem.row_lower)
    upper = np.where(far_above, np.inf, problem.row_upper)
    loose = replace(problem, row_lower=lower, row_upper=upper)
    again = _solve(loose, active, deadline.limit(settings))
    if again.x is None:
        return answer
    values = problem.matrix @ again.x
    broken = (far_below & (values < problem.row_lower)) | (far_above & (values > problem.row_upper))
    return answer if broken.any() else again


def _solve(problem: Problem, active: ActiveRows, settings: Settings) -> Answer:
    curved = bool(problem.objectives) and problem.objectives[0].quadratic is not None
    tangents = Tangents(problem) if curved and uses_highs(problem, settings) else None
    if tangents is None and active.complete:
        return Relaxation(problem, active, settings).solve(Deadline.of(settings))
    return _Search(problem, active, settings, tangents).run()


def _relaxed(problem: Problem) -> Problem:
    return replace(problem, integer=np.zeros_like(problem.integer))


class _Search:
    def __init__(
        self, problem: Problem, active: ActiveRows, settings: Settings, tangents: Tangents | None
    ) -> None:
        self._problem, self._active, self._tangents = problem, active, tangents
        self._settings, self._deadline = settings, Deadline.of(settings)
        self._gap = target_gap(problem, settings)
        self._master = tangents.master if tangents else problem
        self._sign = -1 if problem.objectives and problem.objectives[0].maximize else 1
        self._best: Floats | None = None
        self._value, self._bound = math.inf, -math.inf
        self._tried: set[bytes] = set()
        self._solver = settings.solver or ""

    def run(self) -> Answer:
        relaxed = self._solve_relaxed()
        if relaxed.status == "infeasible":
            return relaxed
        if relaxed.status == "unbounded":
            return self._unbounded_if_feasible()
        while not self._closed():
            if not self._deadline.left:
                return self._finish(out_of_time(self._solver), proven=False)
            answer = self._solve_master()
            if answer.x is None:
                return self._finish(answer, proven=False)
            broken = self._active.take_violated(answer.x) is not None
            if not broken:
                self._keep(answer.x[: len(self._problem.lower)])
            fresh = (broken or self._tangents is not None) and self._complete(answer.x)
            if answer.status != "optimal":
                return self._finish(out_of_time(self._solver), proven=self._closed())
            if not broken and not fresh:
                break
        return self._finish(relaxed, proven=True)

    def _solve_relaxed(self) -> Answer:
        """Gather rows and tangents without the integers, where a round costs little."""
        tangents = self._tangents
        if tangents:
            self._cut(tangents.across_ranges())
            if not tangents.bounded:
                exact = self._continuous(_relaxed(self._problem))
                if exact.x is None:
                    return exact
                self._cut(tangents.around(exact.x))
        relaxation = Relaxation(_relaxed(self._master), self._active, self._settings)
        answer = relaxation.solve(self._deadline)
        for number in range(_RELAXED_ROUNDS if tangents else 0):
            if answer.x is None or tangents is None:
                break
            if number == 0 and (exact_cuts := self._round_up(answer.x)):
                relaxation.solver.add_rows(*exact_cuts)
            else:
                cuts = tangents.violated(answer.x, self._gap * abs(self._of_master(answer.x)))
                if not len(cuts.lower):
                    break
                relaxation.solver.add_rows(*self._cut(cuts))
            answer = relaxation.solve(self._deadline)
        self._note_bound(answer)
        return answer

    def _round_up(self, x: Floats) -> Rows | None:
        """Switching on all that the relaxation uses gives a first plan, and often the best."""
        self._complete(np.ceil(x - 1e-9))
        return (
            None
            if self._best is None or not self._tangents
            else self._tangents.touching(self._best)
        )

    def _solve_master(self) -> Answer:
        gap = self._gap / 2 if self._tangents else self._gap
        master = Relaxation(self._master, self._active, replace(self._settings, gap=gap))
        if self._best is not None and isinstance(master.solver, Highs):
            master.solver.suggest(
                self._tangents.lifted(self._best) if self._tangents else self._best
            )
        answer = master.solve_once(Deadline.of(self._deadline.limit(self._settings, _MASTER_SHARE)))
        self._note_bound(answer)
        if self._tangents and answer.x is not None:
            self._cut(self._tangents.violated(answer.x, 1e-9))
        return answer

    def _complete(self, x: Floats) -> bool:
        """Solve exactly with the integers of `x`. False if they were tried before."""
        x = x[: len(self._problem.lower)]
        choice = (x[self._problem.integer] + 0.0).tobytes()
        if choice in self._tried:
            return False
        self._tried.add(choice)
        exact = self._continuous(with_integers_fixed(self._problem, x))
        if exact.x is not None:
            self._keep(np.where(self._problem.integer, x + 0.0, exact.x), exact=True)
            if self._tangents:
                self._cut(self._tangents.touching(exact.x))
        return True

    def _continuous(self, problem: Problem) -> Answer:
        return Relaxation(problem, self._active, self._settings).solve(self._deadline)

    def _cut(self, rows: Rows) -> Rows:
        self._master = with_rows(self._master, *rows)
        return rows

    def _keep(self, x: Floats, exact: bool = False) -> None:
        goals = self._problem.objectives
        value = self._sign * goals[0].value(x) if goals else 0.0
        # A master's plan can gain a hair from its tolerances, and must not win by that.
        margin = 1e-7 * (1 + abs(value))
        if value < self._value + (margin if exact else -margin):
            self._best, self._value = x, value

    def _of_master(self, x: Floats) -> float:
        goals = self._master.objectives
        return self._sign * goals[0].value(x) if goals else 0.0

    def _note_bound(self, answer: Answer) -> None:
        self._solver = answer.solver
        if answer.x is not None and math.isfinite(answer.gap):
            value = self._of_master(answer.x)
            self._bound = max(self._bound, value - answer.gap * max(abs(value), 1e-9))

    def _closed(self) -> bool:
        return self._best is not None and self._present_gap() <= self._gap

    def _present_gap(self) -> float:
        return relative_gap(self._value, min(self._bound, self._value))

    def _finish(self, otherwise: Answer, proven: bool) -> Answer:
        if self._best is None:
            return otherwise
        status: Status = "optimal" if proven else "feasible"
        return Answer(status, self._best, gap=self._present_gap(), solver=self._solver)

    def _unbounded_if_feasible(self) -> Answer:
        aimless = replace(self._problem, objectives=())
        answer = solve(aimless, self._active, self._deadline.limit(self._settings))
        return answer if answer.x is None else Answer("unbounded", solver=answer.solver)
