"""A continuous problem in the form that Clarabel reads, and the way back."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from gridlang.compiler.arrays import Floats, Mask, Positions
from gridlang.compiler.problem import Cones, Problem
from gridlang.solvers.conic.entries import Entries, rows_of, stacked, unit_rows
from gridlang.solvers.conic.geometry import order_of, triangles
from gridlang.solvers.conic.presolve import Presolved


@dataclass(frozen=True, eq=False)
class Standard:
    """Minimise `x @ hessian @ x / 2 + cost @ x` with `matrix @ x + constant` in a product of cones.

    In order: `zeros` entries that are 0, `signs` that are at least 0, then second-order cones and
    scaled semidefinite triangles, of the sizes given.
    """

    hessian: csr_array | None
    cost: Floats
    matrix: csr_array
    constant: Floats
    zeros: int
    signs: int
    second_order: Positions
    semidefinite: Positions


class Translation:
    """`form` is the presolved problem, over its free columns, as a minimisation."""

    def __init__(self, problem: Problem, presolved: Presolved) -> None:
        self._problem, self._presolved = problem, presolved
        self._hessian, self._cost = _minimised(problem)
        self.free = free = np.flatnonzero(presolved.free)
        equal = problem.row_lower >= problem.row_upper
        self._sides = [
            (np.flatnonzero(presolved.rows & equal), 1.0, problem.row_lower),
            (_limited(presolved.rows & ~equal, problem.row_lower), 1.0, problem.row_lower),
            (_limited(presolved.rows & ~equal, problem.row_upper), -1.0, problem.row_upper),
        ]
        pieces = [
            _beyond(rows_of(problem.matrix, at), s, limit[at]) for at, s, limit in self._sides
        ]
        for sign, bound in ((1.0, presolved.lower), (-1.0, presolved.upper)):
            at = _limited(presolved.free, bound)
            pieces.append(_beyond(unit_rows(at), sign, bound[at]))
        self._linear = sum(len(constant) for _, constant in pieces)
        if problem.cones:
            pieces.append((rows_of(problem.cones.matrix), problem.cones.constant))
        if problem.semidefinite:
            pieces.append(_scaled_triangles(problem.semidefinite))
        self._rows = stacked([rows for rows, _ in pieces])
        known, zeros = presolved.fixed_values, len(self._sides[0][0])
        self.form = Standard(
            hessian=None if self._hessian is None else self._hessian[free][:, free],
            cost=self._gradient(known)[free],
            matrix=self._rows.matrix(presolved.free),
            constant=np.concatenate([constant for _, constant in pieces]) + self._rows.times(known),
            zeros=zeros,
            signs=self._linear - zeros,
            second_order=_sizes(problem.cones),
            semidefinite=_sizes(problem.semidefinite),
        )

    def _gradient(self, x: Floats) -> Floats:
        return self._cost if self._hessian is None else self._cost + self._hessian @ x

    def point(self, free_values: Floats) -> Floats:
        x = self._presolved.fixed_values
        x[self.free] = free_values
        return x

    def prices(self, x: Floats, multipliers: Floats) -> tuple[Floats, Floats]:
        """The duals of the rows and the reduced costs of the columns, for the minimised form."""
        duals, start = np.zeros(len(self._problem.row_lower)), 0
        for at, sign, _ in self._sides:
            duals[at] += sign * multipliers[start : start + len(at)]
            start += len(at)
        without_bounds = multipliers.copy()
        without_bounds[start : self._linear] = 0
        reduced_costs = self._gradient(x) - self._rows.combined(without_bounds, len(x))
        self._presolved.restore_duals(duals, reduced_costs)
        return duals, reduced_costs


def widened(form: Standard) -> Standard:
    """The problem of how far all cones must move along their axes before one point is in them."""
    axes = [np.zeros(form.zeros), np.ones(form.signs)]
    axes += [np.eye(1, size)[0] for size in form.second_order.tolist()]
    axes += [np.equal(*np.tril_indices(order_of(size))) for size in form.semidefinite.tolist()]
    matrix = hstack([form.matrix, csr_array(np.concatenate(axes)[:, None])], format="csr")
    cost = np.append(np.zeros(len(form.cost)), 1.0)
    return replace(
        form,
        hessian=None,
        cost=cost,
        matrix=vstack([matrix[: form.zeros], csr_array(cost[None]), matrix[form.zeros :]], "csr"),
        constant=np.insert(form.constant, form.zeros, 0.0),
        signs=form.signs + 1,
    )


def _minimised(problem: Problem) -> tuple[csr_array | None, Floats]:
    """The Hessian and linear part of the first objective, turned round if it is maximised."""
    if not problem.objectives:
        return None, np.zeros(len(problem.lower))
    goal = problem.objectives[0]
    sense = -1.0 if goal.maximize else 1.0
    return None if goal.quadratic is None else 2 * sense * goal.quadratic, sense * goal.linear


def _beyond(rows: Entries, sign: float, limit: Floats) -> tuple[Entries, Floats]:
    """`sign * (rows - limit)`, which is at least 0 on the allowed side."""
    return rows._replace(values=sign * rows.values), -sign * limit


def _limited(among: Mask, limit: Floats) -> Positions:
    return np.flatnonzero(among & np.isfinite(limit))


def _sizes(cones: Cones | None) -> Positions:
    sizes = np.diff(cones.starts) if cones else np.zeros(0, np.int64)
    return sizes[sizes > 0]


def _scaled_triangles(cones: Cones) -> tuple[Entries, Floats]:
    scale = np.ones(len(cones.constant))
    for order, at in triangles(cones):
        row, column = np.tril_indices(order)
        scale[at[:, row != column]] = math.sqrt(2)
    return rows_of(cones.matrix).scaled(scale), scale * cones.constant
