"""A convex quadratic objective as a sum of squares, each held up by tangents."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, diags_array, hstack, vstack
from scipy.sparse.csgraph import connected_components

from gridlang.compiler.arrays import Floats, Positions
from gridlang.compiler.problem import Problem
from gridlang.compiler.switches import switches
from gridlang.solvers.lazy import Rows, widened
from gridlang.solvers.sparsity import members

_FIRST_POINTS = 5


def square_root(curve: csr_array) -> csr_array:
    """A matrix `F` with `F.T @ F == curve`, for one that is positive semidefinite."""
    width = curve.shape[0]
    count, labels = connected_components(curve, directed=False)
    alone = np.bincount(labels)[labels] == 1
    diagonal = curve.diagonal()
    roots = [csr_array(diags_array(np.sqrt(np.maximum(diagonal, 0))))[alone & (diagonal > 0)]]
    if not alone.all():
        for columns in filter(len, members(np.where(alone, -1, labels), count)):
            roots.append(_dense_root(curve[columns][:, columns].toarray(), columns, width))
    return vstack(roots, format="csr")


def _dense_root(block: Floats, columns: Positions, width: int) -> csr_array:
    values, vectors = np.linalg.eigh(block)
    kept = values > 1e-12 * values.max()
    root = csr_array((vectors[:, kept] * np.sqrt(values[kept])).T)
    return csr_array((root.data, columns[root.indices], root.indptr), (root.shape[0], width))


class Tangents:
    """`master` is the problem as a MILP, with a new column above each square `(F @ x) ** 2`.

    Where a binary switches a column off, the tangent is scaled by that binary (the perspective
    cut of Frangioni and Gentile), which leaves the search far less to do.
    """

    def __init__(self, problem: Problem) -> None:
        goal = problem.objectives[0]
        assert goal.quadratic is not None
        sign = -1.0 if goal.maximize else 1.0
        self._root = root = square_root(goal.quadratic * sign)
        self._width, count = len(problem.lower), root.shape[0]
        rows = Rows(problem.matrix, problem.row_lower, problem.row_upper)
        switch, rest = switches(problem.lower, problem.upper, problem.integer, *rows)
        first = root.indices[root.indptr[:-1]]
        self._switch = np.where(np.diff(root.indptr) == 1, switch[first], -1)
        self._rest = np.where(self._switch >= 0, rest[first] * root.data[root.indptr[:-1]], 0.0)
        rising, falling = root.maximum(0), root.minimum(0)
        self._least = rising @ problem.lower + falling @ problem.upper
        self._most = rising @ problem.upper + falling @ problem.lower
        linear = np.concatenate([goal.linear, np.full(count, sign)])
        self.master = replace(
            problem,
            lower=np.concatenate([problem.lower, np.zeros(count)]),
            upper=np.concatenate([problem.upper, np.full(count, np.inf)]),
            integer=np.concatenate([problem.integer, np.zeros(count, bool)]),
            matrix=widened(rows, len(linear)).matrix,
            objectives=(replace(goal, linear=linear, quadratic=None),),
        )

    @property
    def bounded(self) -> bool:
        return bool(np.isfinite(self._most - self._least).all())

    def across_ranges(self) -> Rows:
        which = np.flatnonzero(np.isfinite(self._most - self._least))
        points = np.linspace(self._least[which], self._most[which], _FIRST_POINTS)
        return self._cuts(np.tile(which, _FIRST_POINTS), points.ravel())

    def around(self, x: Floats) -> Rows:
        """Tangents to either side of a continuous optimum, which keep the master bounded."""
        at = self._root @ x
        step = 1 + np.abs(at)
        return self._cuts(np.tile(np.arange(len(at)), 2), np.concatenate([at - step, at + step]))

    def lifted(self, x: Floats) -> Floats:
        """A solution of the problem as one of the master."""
        return np.concatenate([x, (self._root @ x) ** 2])

    def touching(self, x: Floats) -> Rows:
        at = self._root @ x
        which = np.flatnonzero(np.abs(at - self._rest) > 1e-9)
        return self._cuts(which, at[which])

    def violated(self, point: Floats, tolerance: float) -> Rows:
        """Tangents where a solution of the master, even a fractional one, lies under a square."""
        x, above = point[: self._width], point[self._width :]
        on = np.where(self._switch >= 0, np.clip(x[self._switch], 1e-6, 1), 1)
        at = np.clip(self._rest + (self._root @ x - self._rest) / on, self._least, self._most)
        height = on * at**2 + (1 - on) * self._rest**2
        which = np.flatnonzero(height - above > tolerance / max(len(above), 1))
        return self._cuts(which, at[which])

    def _cuts(self, which: Positions, at: Floats) -> Rows:
        """`above >= 2 a v - a^2`, raised by `(a - rest)^2` when the switch is off."""
        count, switched = len(which), np.flatnonzero(self._switch[which] >= 0)
        lift = np.zeros(count)
        lift[switched] = (at - self._rest[which])[switched] ** 2
        slopes = self._root[which]
        slopes.data *= np.repeat(-2 * at, np.diff(slopes.indptr))
        switches = csr_array(
            (lift[switched], (switched, self._switch[which[switched]])), slopes.shape
        )
        above = csr_array((np.ones(count), which, np.arange(count + 1)), (count, len(self._rest)))
        matrix = hstack([slopes + switches, above], format="csr")
        return Rows(matrix, lift - at**2, np.full(count, np.inf))
