"""Rows that are left out until a solution breaks them."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from gridlang.compiler.arrays import Floats, Positions
from gridlang.compiler.problem import Answer, Problem, Settings
from gridlang.runtime.timing import timed
from gridlang.solvers.loading import Loaded, load
from gridlang.solvers.outcomes import FEASIBILITY, Deadline, out_of_time
from gridlang.solvers.slicing import with_rows

_FEW = 40
_FAR = 1e7


class Rows(NamedTuple):
    matrix: csr_array
    lower: Floats
    upper: Floats


class ActiveRows:
    """Those of a problem's lazy rows that have been written out, in the order of their coming."""

    def __init__(self, problem: Problem) -> None:
        self.lazy, self._width = problem.lazy, len(problem.lower)
        self.numbers = np.arange(0)
        self._parts: list[Rows] = []
        self._taken = np.zeros(0 if self.lazy is None else len(self.lazy.lower), bool)
        if self.lazy is not None:
            self.take(np.flatnonzero(self.lazy.lower >= self.lazy.upper))

    @property
    def complete(self) -> bool:
        return len(self.numbers) == len(self._taken)

    def rows(self, start: int = 0) -> Rows:
        """The active rows, from the one that came at `start`."""
        if not self._parts:
            return Rows(csr_array((0, self._width)), np.zeros(0), np.zeros(0))
        if start and start + len(self._parts[-1].lower) == len(self.numbers):
            return self._parts[-1]
        if len(self._parts) > 1:
            matrices, lower, upper = zip(*self._parts, strict=True)
            matrix = vstack(matrices, format="csr")
            self._parts = [Rows(matrix, np.concatenate(lower), np.concatenate(upper))]
        whole = self._parts[0]
        return Rows(*(each[start:] for each in whole)) if start else whole

    def added_to(self, problem: Problem) -> Problem:
        """The problem with the active rows after its own. It may have gained columns."""
        problem = replace(problem, lazy=None)
        return with_rows(problem, *widened(self.rows(), len(problem.lower)))

    def take(self, numbers: Positions) -> None:
        numbers = numbers[~self._taken[numbers]]
        if self.lazy is not None and len(numbers):
            with timed("adding violated rows"):
                self._parts.append(Rows(*self.lazy.expand(numbers)))
            self.numbers = np.concatenate([self.numbers, numbers])
            self._taken[numbers] = True

    def take_rest(self) -> None:
        self.take(np.flatnonzero(~self._taken))

    def take_violated(self, x: Floats, among: Positions | None = None) -> Rows | None:
        """Write out the rows that `x` breaks most, and give them; None if it breaks none."""
        if self.lazy is None or self.complete:
            return None
        which = slice(None) if among is None else among
        with timed("finding violated rows"):
            values = self.lazy.activity(x[: self._width], among)
            excess = np.maximum(values - self.lazy.upper[which], self.lazy.lower[which] - values)
            broken = np.flatnonzero((excess > FEASIBILITY) & ~self._taken[which])
        if not len(broken):
            return None
        before, numbers = len(self.numbers), broken if among is None else among[broken]
        if len(numbers) > _FEW:
            self._take_worst(numbers, excess[broken])
        else:
            self.take(numbers)
        return self.rows(before)

    def spread_duals(self, answer: Answer, ordinary: int) -> Answer:
        """Move the duals of the active rows, which follow `ordinary` others, to their places."""
        if answer.duals is None or self.lazy is None:
            return answer
        duals = np.zeros(ordinary + len(self._taken))
        duals[:ordinary] = answer.duals[:ordinary]
        duals[ordinary + self.numbers[: len(answer.duals) - ordinary]] = answer.duals[ordinary:]
        return replace(answer, duals=duals)

    def _take_worst(self, numbers: Positions, excess: Floats) -> None:
        """Take only the worst of each family: one hour's lines, or one curve's segments.

        Few rows can bind on few columns, so the longer a family's rows, the more are taken.
        """
        assert self.lazy is not None
        least, greatest = self.lazy.extent(np.arange(self._width), numbers)
        family = least * self._width + greatest
        order = np.lexsort((-excess, family))
        numbers, family = numbers[order], family[order]
        starts = np.flatnonzero(np.append(True, family[1:] != family[:-1]))
        sizes = np.diff(starts, append=len(numbers))
        self.take(numbers[starts])
        allowed = np.diff(self._parts[-1].matrix.indptr) // 3
        rank = np.arange(len(numbers)) - np.repeat(starts, sizes)
        self.take(np.sort(numbers[(rank > 0) & (rank < np.repeat(allowed, sizes))]))


def widened(rows: Rows, width: int) -> Rows:
    matrix = rows.matrix
    if matrix.shape[1] == width:
        return rows
    wide = csr_array((matrix.data, matrix.indices, matrix.indptr), (matrix.shape[0], width))
    return rows._replace(matrix=wide)


class Relaxation:
    """A loaded problem that takes in lazy rows until its solution breaks none."""

    def __init__(self, problem: Problem, active: ActiveRows, settings: Settings) -> None:
        self._problem, self._active, self._settings = problem, active, settings
        self._held = len(active.numbers)
        self.solver: Loaded = load(active.added_to(problem), settings)

    def solve_once(self, deadline: Deadline) -> Answer:
        """Solve with the rows that are active now, and with more for as long as it is unbounded."""
        while True:
            if self._held < len(self._active.numbers):
                fresh = self._active.rows(self._held)
                self.solver.add_rows(*widened(fresh, len(self._problem.lower)))
                self._held = len(self._active.numbers)
            answer = self.solver.solve(deadline.left)
            if answer.status != "unbounded" or self._active.complete:
                return answer
            self._close_in(deadline)

    def solve(self, deadline: Deadline) -> Answer:
        while True:
            answer = self.solve_once(deadline)
            if answer.x is None or self._active.take_violated(answer.x) is None:
                return answer
            if not deadline.left:
                return out_of_time(answer.solver)

    def _close_in(self, deadline: Deadline) -> None:
        """Take the rows that a far point in the unbounded direction breaks, or else all."""
        problem = self._problem
        boxed = replace(
            problem,
            lower=np.where(
                problem.lower == -np.inf, np.minimum(problem.upper, 0) - _FAR, problem.lower
            ),
            upper=np.where(
                problem.upper == np.inf, np.maximum(problem.lower, 0) + _FAR, problem.upper
            ),
        )
        far = load(self._active.added_to(boxed), self._settings).solve(deadline.left).x
        if far is None or self._active.take_violated(far) is None:
            self._active.take_rest()
