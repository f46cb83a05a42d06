"""Parts of a problem: some columns and their constraints, with the other columns fixed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np
from scipy.sparse import csr_array, vstack

from gridlang.compiler.arrays import Floats, Positions
from gridlang.compiler.problem import Cones, Objective, Problem, QuadraticRows
from gridlang.solvers.sparsity import extent, members, patterns, ranges


def _none() -> Positions:
    return np.arange(0)


@dataclass(frozen=True, eq=False)
class Part:
    """Some columns of a problem, and the constraints of each kind that go with them."""

    columns: Positions
    rows: Positions
    cones: Positions = field(default_factory=_none)
    semidefinite: Positions = field(default_factory=_none)
    nonconvex: Positions = field(default_factory=_none)


def parts(problem: Problem, labels: Positions) -> list[Part]:
    """One part for each label. A constraint goes with the greatest label among its columns."""
    count = int(labels.max(initial=-1)) + 1
    kinds = [members(extent(pattern, labels)[1], count) for pattern in patterns(problem)]
    return [Part(*found) for found in zip(members(labels, count), *kinds, strict=True)]


def with_rows(problem: Problem, matrix: csr_array, lower: Floats, upper: Floats) -> Problem:
    if not len(lower):
        return problem
    return replace(
        problem,
        matrix=vstack([problem.matrix, matrix], format="csr"),
        row_lower=np.concatenate([problem.row_lower, lower]),
        row_upper=np.concatenate([problem.row_upper, upper]),
    )


def with_integers_fixed(problem: Problem, x: Floats) -> Problem:
    """The continuous problem that is left once the integers have their values in `x`."""
    integer, whole = problem.integer, np.round(x)
    return replace(
        problem,
        lower=np.where(integer, whole, problem.lower),
        upper=np.where(integer, whole, problem.upper),
        integer=np.zeros_like(integer),
    )


def _spans(runs: list[Positions]) -> list[slice]:
    return [slice(*ends) for ends in pairwise(accumulate(map(len, runs), initial=0))]


def _block(joint: Problem, columns: slice, rows: slice) -> Problem:
    """One block of a linear problem whose blocks lie along the diagonal."""
    matrix, lower = joint.matrix, joint.lower[columns]
    pointers = matrix.indptr[rows.start : rows.stop + 1]
    at = slice(pointers[0], pointers[-1])
    entries = (matrix.data[at], matrix.indices[at] - columns.start, pointers - pointers[0])
    return Problem(
        lower,
        joint.upper[columns],
        joint.integer[columns],
        csr_array(entries, (len(pointers) - 1, len(lower))),
        joint.row_lower[rows],
        joint.row_upper[rows],
        tuple(replace(goal, linear=goal.linear[columns]) for goal in joint.objectives),
    )


class Slicer:
    """Cuts parts out of one problem, each in time proportional to its own size."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._place = np.full(len(problem.lower), -1, np.int32)

    def cut(self, part: Part, x: Floats) -> Problem:
        """The part as a problem, with other columns fixed at `x`.

        It has no names and no lazy rows, and its objectives have no constant.
        """
        whole, columns = self.problem, part.columns
        self._place[columns] = np.arange(len(columns))
        matrix, fixed = self._rows(whole.matrix, part.rows, len(columns), x)
        piece = Problem(
            whole.lower[columns],
            whole.upper[columns],
            whole.integer[columns],
            matrix,
            whole.row_lower[part.rows] - fixed,
            whole.row_upper[part.rows] - fixed,
            tuple(self._objective(goal, columns, x) for goal in whole.objectives),
            cones=self._cones(whole.cones, part.cones, len(columns), x),
            semidefinite=self._cones(whole.semidefinite, part.semidefinite, len(columns), x),
            nonconvex=self._nonconvex(part.nonconvex, len(columns), x),
        )
        self._place[columns] = -1
        return piece

    def cut_each(self, parts: Sequence[Part], x: Floats) -> list[Problem]:
        """Parts that share no free column. Linear ones are cut as one, which is much quicker."""
        whole = self.problem
        curved = any(goal.quadratic is not None for goal in whole.objectives)
        if curved or whole.cones or whole.semidefinite or whole.nonconvex or len(parts) == 1:
            return [self.cut(part, x) for part in parts]
        columns, rows = [part.columns for part in parts], [part.rows for part in parts]
        joint = self.cut(Part(np.concatenate(columns), np.concatenate(rows)), x)
        return [_block(joint, *own) for own in zip(_spans(columns), _spans(rows), strict=True)]

    def narrow(self, matrix: csr_array, columns: Positions, x: Floats) -> tuple[csr_array, Floats]:
        """A matrix in `columns` alone, and what the other columns add to each of its rows."""
        self._place[columns] = np.arange(len(columns))
        found = self._rows(matrix, np.arange(matrix.shape[0]), len(columns), x)
        self._place[columns] = -1
        return found

    def _rows(
        self, matrix: csr_array, rows: Positions, width: int, x: Floats
    ) -> tuple[csr_array, Floats]:
        starts = matrix.indptr[rows]
        lengths = matrix.indptr[rows + 1] - starts
        at = ranges(starts, lengths)
        columns, values = matrix.indices[at], matrix.data[at]
        places, fixed = self._place[columns], np.zeros(len(rows))
        outside = np.flatnonzero(places < 0)
        if len(outside):
            row = np.repeat(np.arange(len(rows)), lengths)[outside]
            fixed = np.bincount(row, values[outside] * x[columns[outside]], len(rows)).astype(float)
            lengths = lengths - np.bincount(row, minlength=len(rows))
            inside = places >= 0
            places, values = places[inside], values[inside]
        pointers = np.zeros(len(rows) + 1, np.int32)
        np.cumsum(lengths, out=pointers[1:])
        return csr_array((values, places, pointers), (len(rows), width)), fixed

    def _objective(self, goal: Objective, columns: Positions, x: Floats) -> Objective:
        linear, curve = goal.linear[columns], None
        if goal.quadratic is not None:
            curve, fixed = self._rows(goal.quadratic, columns, len(columns), x)
            linear, curve = linear + 2 * fixed, curve if curve.nnz else None
        convex = goal.convex or curve is None
        return replace(goal, linear=linear, quadratic=curve, offset=0.0, convex=convex)

    def _cones(self, cones: Cones | None, which: Positions, width: int, x: Floats) -> Cones | None:
        if cones is None or not len(which):
            return None
        sizes = cones.starts[which + 1] - cones.starts[which]
        entries = ranges(cones.starts[which], sizes)
        matrix, fixed = self._rows(cones.matrix, entries, width, x)
        return Cones(matrix, cones.constant[entries] + fixed, np.append(0, np.cumsum(sizes)))

    @cached_property
    def _products(self) -> list[Positions]:
        rows = self.problem.nonconvex
        return [] if rows is None else members(rows.row, len(rows.lower))

    def _nonconvex(self, which: Positions, width: int, x: Floats) -> QuadraticRows | None:
        rows = self.problem.nonconvex
        if rows is None or not len(which):
            return None
        matrix, fixed = self._rows(rows.matrix, which, width, x)
        found = [self._products[row] for row in which.tolist()]
        at = np.concatenate(found)
        row = np.repeat(np.arange(len(which)), [len(products) for products in found])
        left, right = self._place[rows.left[at]], self._place[rows.right[at]]
        weight = rows.weight[at] * np.where(left < 0, x[rows.left[at]], 1)
        weight *= np.where(right < 0, x[rows.right[at]], 1)
        both, neither = (left >= 0) & (right >= 0), (left < 0) & (right < 0)
        one = ~both & ~neither
        column = np.maximum(left, right)[one]
        fixed = fixed + np.bincount(row[neither], weight[neither], len(which))
        return QuadraticRows(
            matrix + csr_array((weight[one], (row[one], column)), matrix.shape),
            row[both],
            left[both].astype(np.int64),
            right[both].astype(np.int64),
            weight[both],
            rows.lower[which] - fixed,
            rows.upper[which] - fixed,
        )
