"""The rows that link one unit to another, and which of them must be honoured by now."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from gridlang.compiler.arrays import Floats, Mask, Positions
from gridlang.compiler.problem import Problem
from gridlang.solvers.outcomes import FEASIBILITY
from gridlang.solvers.sparsity import extent, join

_DAY = 24
_GROWTH = 7


class Links:
    """`homes` has every row's last unit, and `rows` lists those that have another.

    A pivot costs more the larger its LP, so long chains are joined by stages: first within days,
    then within weeks, and so on. Most pivots are then made while the LPs are small.
    """

    def __init__(self, problem: Problem, units: Positions) -> None:
        least, self.homes = extent(problem.matrix, units)
        self.rows = rows = np.flatnonzero(least != self.homes)
        self._first, self._last = least[rows], self.homes[rows]
        self._matrix = problem.matrix[rows]
        self._lower, self._upper = problem.row_lower[rows], problem.row_upper[rows]
        self._units, self._count = units, int(units.max()) + 1
        self._taken = np.zeros(len(rows), bool)
        self._stage = 1

    def groups(self, binding: Mask, others: csr_array) -> Positions:
        """Units stay joined by the rows that bind, and, so that this ends, by any once taken."""
        return join(self._count, [self._matrix[self._taken | binding], others], self._units)

    def batch_of(self, batch: Positions) -> Positions:
        """The batch that each link lies wholly within, else -1."""
        own = batch[self._last]
        found = np.where(batch[self._first] == own, own, -1)
        long = np.flatnonzero((found >= 0) & (self._last - self._first > 1))
        if len(long):
            least, greatest = extent(self._matrix[long], np.append(batch + 1, -1)[self._units])
            found[long[least != greatest]] = -1
        return found

    def take_violated(self, x: Floats, binding: Mask, must: bool) -> Positions:
        """Take the broken links that this stage allows, and give a unit of each.

        With `must`, go on to later stages until there is one.
        """
        values = self._matrix @ x
        excess = np.maximum(values - self._upper, self._lower - values)
        broken = np.flatnonzero((excess > FEASIBILITY) & ~self._taken)
        if not len(broken):
            return broken
        wanted = self._taken | binding
        wanted[broken] = True
        groups = join(self._count, [self._matrix[wanted]], self._units)
        first, last = self._first[broken], self._last[broken]
        length = np.bincount(groups)[groups[last]]
        while True:
            allowed = (length <= 2 * self._stage) | (first // self._stage == last // self._stage)
            if allowed.any() or not must:
                self._taken[broken[allowed]] = True
                return last[allowed]
            self._stage = _DAY if self._stage == 1 else self._stage * _GROWTH
