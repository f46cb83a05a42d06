"""An equivalent problem with a linear objective and only short cones.

A few tangents describe a short cone well, whereas a long one needs exponentially many. So each
square gets a column of its own, as in Vielma, Dunning, Huchette and Lubin's extended formulation.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array, eye_array, hstack, vstack
from scipy.sparse.csgraph import connected_components

from gridlang.compiler.arrays import Floats, Positions
from gridlang.compiler.problem import Cones, Problem
from gridlang.solvers.conic.geometry import owners
from gridlang.solvers.conic.probing import with_columns
from gridlang.solvers.slicing import with_rows
from gridlang.solvers.sparsity import members

_SHORT = 4


class Lifting:
    """Each new column `z` is held by `root^2 <= z * scale`, both affine in the old columns.

    A long cone `norm(y) <= t` has the roots `y`, the scale `t`, and a row `sum(z) <= t`. The
    objective's squares have a constant scale: their size at `typical`, to keep the cones round.
    """

    def __init__(self, problem: Problem, typical: Floats) -> None:
        width, goal = len(problem.lower), problem.objectives[0]
        cones = problem.cones or Cones(csr_array((0, width)), np.zeros(0), np.zeros(1, np.int64))
        entries = hstack([cones.matrix, csr_array(cones.constant[:, None])], format="csr")
        sizes, owner = np.diff(cones.starts), owners(cones)
        long = sizes > _SHORT
        tails = np.flatnonzero(long[owner] & (np.arange(len(owner)) > cones.starts[owner]))
        squares = _square_roots(goal.quadratic, width)
        weights = np.maximum(np.abs(squares @ np.append(typical, 1.0)), 1.0)
        constants = csr_array(weights[:, None]) @ eye_array(1, width + 1, k=width)
        self._roots = vstack([entries[tails], squares], format="csr")
        self._scales = vstack([entries[cones.starts[owner[tails]]], constants], format="csr")

        count = self._roots.shape[0]
        cost = np.concatenate([goal.linear, np.zeros(len(tails)), weights])
        heads, head_constants = _spread(entries[cones.starts[:-1][long]], count)
        at = ((np.cumsum(long) - 1)[owner[tails]], width + np.arange(len(tails)))
        sums = heads - coo_array((np.ones(len(tails)), at), heads.shape)
        lifted = with_columns(problem, np.zeros(count), cost)
        lifted = with_rows(lifted, sums, -head_constants, np.full(len(head_constants), np.inf))
        self.problem = replace(lifted, cones=None)
        self.cones = self._with_new_cones(entries[np.flatnonzero(~long[owner])], sizes[~long])

    def point(self, x: Floats) -> Floats:
        roots, scales = self._roots @ np.append(x, 1.0), self._scales @ np.append(x, 1.0)
        squares = np.divide(roots**2, scales, out=np.zeros(len(roots)), where=scales > 0)
        return np.concatenate([x, squares])

    def _with_new_cones(self, short: csr_array, sizes: Positions) -> Cones:
        count, width = self._roots.shape[0], self._roots.shape[1] - 1
        kept, kept_constants = _spread(short, count)
        root, root_constants = _spread(self._roots, count)
        scale, scale_constants = _spread(self._scales, count)
        z = eye_array(count, width + count, k=width)
        by_cone = np.arange(3 * count).reshape(3, count).T.ravel()
        matrix = vstack([scale + z, scale - z, 2 * root], format="csr")[by_cone]
        constants = np.concatenate([scale_constants, scale_constants, 2 * root_constants])[by_cone]
        return Cones(
            vstack([kept, matrix], format="csr"),
            np.concatenate([kept_constants, constants]),
            np.cumsum(np.concatenate([[0], sizes, np.full(count, 3)])),
        )


def _spread(affine: csr_array, count: int) -> tuple[csr_array, Floats]:
    """Rows whose last column is a constant, as a matrix with `count` more columns and constants."""
    matrix = hstack([affine[:, :-1], csr_array((affine.shape[0], count))], format="csr")
    return matrix, affine[:, [-1]].toarray().ravel()


def _square_roots(quadratic: csr_array | None, width: int) -> csr_array:
    """Affine rows whose squares add up to `x @ quadratic @ x`."""
    if quadratic is None:
        return csr_array((0, width + 1))
    count, group = connected_components(quadratic, directed=False)
    alone, diagonal = np.bincount(group)[group] == 1, quadratic.diagonal()
    select = eye_array(width, width + 1, format="csr")
    plain = np.flatnonzero(alone & (diagonal > 0))
    roots = [csr_array(diags_array(np.sqrt(np.abs(diagonal))) @ select)[plain]]
    for columns in filter(len, members(np.where(alone, -1, group).astype(np.int64), count)):
        values, vectors = np.linalg.eigh(quadratic[columns][:, columns].toarray())
        kept = values > 1e-12 * values[-1]
        roots.append(csr_array((vectors[:, kept] * np.sqrt(values[kept])).T) @ select[columns])
    return vstack(roots, format="csr")
