"""Rows in one variable become bounds, and variables whose bounds meet become numbers.

A constraint such as `0 <= q <= on * limit` with `on` fixed at 0 leaves no interior, and an
interior-point method answers with arbitrarily large duals. Taking it out first gives the smallest
ones, which are what a user expects and what make decomposition cuts strong.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gridlang.compiler.arrays import Floats, Mask, Positions
from gridlang.compiler.problem import Problem
from gridlang.solvers.conic.entries import Entries, rows_of

_PASSES = 20
_MEETING = 1e-11
_CONFLICT = 1e-7


@dataclass(frozen=True)
class _Tightening:
    """Rows that set one side of their column's bounds: `side` is 1 for lower, -1 for upper."""

    side: int
    rows: Positions
    columns: Positions
    coefficients: Floats


class Presolved:
    """`rows` marks the rows that remain, and `free` the columns; others equal `lower`."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._steps: list[_Tightening] = []
        self.lower, self.upper = problem.lower.astype(float), problem.upper.astype(float)
        self.rows: Mask = (problem.row_lower > -np.inf) | (problem.row_upper < np.inf)
        self.infeasible = _crossed(problem.row_lower, problem.row_upper)
        self._settle()
        for _ in range(_PASSES):
            if self.infeasible or not self._absorb_short_rows():
                break
            self._settle()

    @property
    def free(self) -> Mask:
        return self.lower < self.upper

    @property
    def fixed_values(self) -> Floats:
        return np.where(self.free, 0.0, self.lower)

    def restore_duals(self, duals: Floats, reduced_costs: Floats) -> None:
        """Give each absorbed row the price of the bound that it set. Both arrays are updated."""
        for step in reversed(self._steps):
            price = step.side * np.maximum(step.side * reduced_costs[step.columns], 0.0)
            duals[step.rows] += price / step.coefficients
            absorbed = rows_of(self._problem.matrix, step.rows)
            reduced_costs -= absorbed.combined(price / step.coefficients, len(reduced_costs))

    def _settle(self) -> None:
        self.infeasible |= _crossed(self.lower, self.upper)
        with np.errstate(invalid="ignore"):
            met = self.upper - self.lower <= _MEETING
        self.lower[met] = self.upper[met]

    def _absorb_short_rows(self) -> bool:
        problem, matrix = self._problem, self._problem.matrix
        live = self.free[matrix.indices] & (matrix.data != 0)
        counts = np.diff(np.concatenate([[0], np.cumsum(live)])[matrix.indptr])
        short = np.flatnonzero(self.rows & (counts <= 1))
        if not len(short):
            return False
        self.rows[short] = False
        part, empty = rows_of(matrix, short), counts[short] == 0
        known = part.times(self.fixed_values)
        low, high = problem.row_lower[short] - known, problem.row_upper[short] - known
        allowed = _CONFLICT * (1 + np.abs(known))
        self.infeasible |= bool((empty & ((low > allowed) | (high < -allowed))).any())
        self._tighten(short[~empty], part, low[~empty], high[~empty])
        return True

    def _tighten(self, rows: Positions, part: Entries, low: Floats, high: Floats) -> None:
        live = self.free[part.columns] & (part.values != 0)
        columns, coefficients = part.columns[live], part.values[live]
        ends = np.sort([low / coefficients, high / coefficients], axis=0)
        for side, bounds, offered in ((1, self.lower, ends[0]), (-1, self.upper, ends[1])):
            better = np.flatnonzero(
                np.isfinite(offered) & (side * offered >= side * bounds[columns])
            )
            if not len(better):
                continue
            better = better[np.argsort(-side * offered[better], kind="stable")]
            best = better[np.unique(columns[better], return_index=True)[1]]
            bounds[columns[best]] = offered[best]
            self._steps.append(_Tightening(side, rows[best], columns[best], coefficients[best]))


def _crossed(lower: Floats, upper: Floats) -> bool:
    over = lower > upper
    size = np.minimum(np.abs(lower[over]), np.abs(upper[over]))
    return bool((lower[over] - upper[over] > _CONFLICT * (1 + size)).any())
