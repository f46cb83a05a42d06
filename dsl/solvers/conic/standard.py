"""A continuous problem in the form that Clarabel reads, and the way back."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, hstack, vstack

from gridlang.compiler.arrays import Floats, Mask, Positions
from gridlang.compiler.problem import Cones, Problem
from gridlang.solvers.conic.geometry import order_of, triangles
from gridlang.solvers.conic.presolve import Presolved


@dataclass(frozen=True, eq=False)
class Standard:
    """Minimise `x @ hessian @ x / 2 + cost @ x` with `matrix @ x + constant` in a product of cones.

    In order: `zeros` entries that are 0, `signs` that are at least 0, then second-order cones and
    scaled semidefinite triangles, of the sizes given.
    """

    hessian: csr_array
    cost: Floats
    matrix: csr_array
    constant: Floats
    zeros: int
    signs: int
    second_order: Positions
    semidefinite: Positions


def minimised(problem: Problem) -> tuple[csr_array, Floats]:
    """The Hessian and linear part of the first objective, turned round if it is maximised."""
    size = len(problem.lower)
    if not problem.objectives:
        return csr_array((size, size)), np.zeros(size)
    objective = problem.objectives[0]
    sense = -1.0 if objective.maximize else 1.0
    if objective.quadratic is None:
        return csr_array((size, size)), sense * objective.linear
    return 2 * sense * objective.quadratic, sense * objective.linear


class Translation:
    """`form` is the presolved problem, over its free columns."""

    def __init__(self, problem: Problem, presolved: Presolved) -> None:
        self._problem, self._presolved = problem, presolved
        self._hessian, self._cost = minimised(problem)
        self.free = free = np.flatnonzero(presolved.free)
        equal = problem.row_lower >= problem.row_upper
        self._sides = [
            (np.flatnonzero(presolved.rows & equal), 1.0, problem.row_lower),
            (_limited(presolved.rows & ~equal, problem.row_lower), 1.0, problem.row_lower),
            (_limited(presolved.rows & ~equal, problem.row_upper), -1.0, problem.row_upper),
        ]
        pieces = [(s * problem.matrix[at], -s * limit[at]) for at, s, limit in self._sides]
        identity = eye_array(len(problem.lower), format="csr")
        for sign, bound in ((1.0, presolved.lower), (-1.0, presolved.upper)):
            at = _limited(presolved.free, bound)
            pieces.append((sign * identity[at], -sign * bound[at]))
        self._linear = sum(len(constant) for _, constant in pieces)
        if problem.cones:
            pieces.append((problem.cones.matrix, problem.cones.constant))
        if problem.semidefinite:
            pieces.append(_scaled_triangles(problem.semidefinite))
        self._matrix = csr_array(vstack([matrix for matrix, _ in pieces], format="csr"))
        known, zeros = presolved.fixed_values, len(self._sides[0][0])
        self.form = Standard(
            hessian=self._hessian[free][:, free],
            cost=(self._cost + self._hessian @ known)[free],
            matrix=self._matrix[:, free],
            constant=np.concatenate([constant for _, constant in pieces]) + self._matrix @ known,
            zeros=zeros,
            signs=self._linear - zeros,
            second_order=_sizes(problem.cones),
            semidefinite=_sizes(problem.semidefinite),
        )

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
        reduced_costs = self._cost + self._hessian @ x - self._matrix.T @ without_bounds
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
        hessian=csr_array((len(cost), len(cost))),
        cost=cost,
        matrix=vstack([matrix[: form.zeros], csr_array(cost[None]), matrix[form.zeros :]], "csr"),
        constant=np.insert(form.constant, form.zeros, 0.0),
        signs=form.signs + 1,
    )


def _limited(among: Mask, limit: Floats) -> Positions:
    return np.flatnonzero(among & np.isfinite(limit))


def _sizes(cones: Cones | None) -> Positions:
    sizes = np.diff(cones.starts) if cones else np.zeros(0, np.int64)
    return sizes[sizes > 0]


def _scaled_triangles(cones: Cones) -> tuple[csr_array, Floats]:
    scale = np.ones(len(cones.constant))
    for order, at in triangles(cones):
        row, column = np.tril_indices(order)
        scale[at[:, row != column]] = math.sqrt(2)
    return diags_array(scale) @ cones.matrix, scale * cones.constant
