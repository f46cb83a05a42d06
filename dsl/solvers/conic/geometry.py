"""Where a point stands against a problem's rows and cones."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from gridlang.compiler.arrays import Floats, Mask, Positions
from gridlang.compiler.problem import Cones, Problem
from gridlang.solvers.conic.entries import rows_of

_UNDOUBTED = 1e-7


def owners(cones: Cones) -> Positions:
    """The cone that each entry belongs to."""
    return np.repeat(np.arange(len(cones)), np.diff(cones.starts))


def entries(cones: Cones, x: Floats) -> Floats:
    return cones.matrix @ x + cones.constant


def tail_norms(cones: Cones, values: Floats) -> Floats:
    """The norm of all but the first entry of each second-order cone."""
    squares = values**2
    squares[cones.starts[:-1]] = 0
    return np.sqrt(np.bincount(owners(cones), squares, len(cones)))


def order_of(size: int) -> int:
    """The order of the symmetric matrix whose triangle has `size` entries."""
    return (math.isqrt(8 * size + 1) - 1) // 2


def triangles(cones: Cones) -> Iterator[tuple[int, Positions]]:
    """Each order of semidefinite matrix, with the entries of those matrices, a row for each."""
    sizes = np.diff(cones.starts)
    for size in np.unique(sizes[sizes > 0]).tolist():
        yield order_of(size), cones.starts[:-1][sizes == size, None] + np.arange(size)


def violation(problem: Problem, x: Floats) -> float:
    """The worst breach of a bound, row or cone, relative to the size of its terms or to 1."""
    if not np.isfinite(x).all():
        return math.inf
    rows = rows_of(problem.matrix)
    activity, sizes = rows.times(x), rows._replace(values=np.abs(rows.values)).times(np.abs(x))
    breaches = [
        np.maximum(problem.lower - x, x - problem.upper) / (1 + np.abs(x)),
        np.maximum(problem.row_lower - activity, activity - problem.row_upper) / (1 + sizes),
    ]
    if problem.cones:
        breaches.append(_cone_breaches(problem.cones, x))
    if problem.semidefinite:
        values = entries(problem.semidefinite, x)
        for order, at in triangles(problem.semidefinite):
            matrices = np.zeros((len(at), order, order))
            row, column = np.tril_indices(order)
            matrices[:, row, column] = values[at]
            spectrum = np.linalg.eigvalsh(matrices)
            breaches.append(-spectrum[:, 0] / (1 + np.abs(spectrum[:, -1])))
    return max(float(breach.max(initial=0.0)) for breach in breaches)


def _cone_breaches(cones: Cones, x: Floats) -> Floats:
    values, heads = entries(cones, x), cones.starts[:-1]
    norms = tail_norms(cones, values)
    excess = norms - values[heads]
    breaches = excess / (1 + norms)
    if excess.max() > _UNDOUBTED:
        # In `a^2 <= u * v` with u far above v, the norm hides an error that is large beside v.
        at = np.flatnonzero(rotated(cones) & (excess > 0))
        head, lean = values[heads[at]], np.abs(values[heads[at] + 1])
        breaches[at] = excess[at] / (1 + np.abs(head - lean))
    return breaches


def rotated(cones: Cones) -> Mask:
    """Which second-order cones have the shape `(u + v, u - v, ...)`, with a variable in both."""
    long = np.diff(cones.starts) > 2
    heads = cones.starts[:-1][long]
    long[long] = abs(cones.matrix[heads]).multiply(abs(cones.matrix[heads + 1])).sum(axis=1) > 0
    return long
