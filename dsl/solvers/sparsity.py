"""Which columns the constraints touch, and the groups into which that joins them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from gridlang.compiler.arrays import Mask, Positions
from gridlang.compiler.problem import Cones, Problem


class Patterns(NamedTuple):
    """For each kind of constraint, which columns each one touches."""

    rows: csr_array
    cones: csr_array
    semidefinite: csr_array
    nonconvex: csr_array


def patterns(problem: Problem) -> Patterns:
    width = len(problem.lower)
    empty = csr_array((0, width))

    def of_cones(cones: Cones | None) -> csr_array:
        if cones is None:
            return empty
        matrix = cones.matrix
        return csr_array(
            (matrix.data, matrix.indices, matrix.indptr[cones.starts]), (len(cones), width)
        )

    products = empty
    if (rows := problem.nonconvex) is not None:
        at = (np.tile(rows.row, 2), np.concatenate([rows.left, rows.right]))
        products = abs(rows.matrix) + csr_array((np.ones(len(at[0])), at), rows.matrix.shape)
    return Patterns(
        problem.matrix, of_cones(problem.cones), of_cones(problem.semidefinite), products
    )


def extent(pattern: csr_array, tags: Positions) -> tuple[Positions, Positions]:
    """For each row, the least and greatest tag of its columns, passing over negative tags.

    A row with no such tag gets -1 for both.
    """
    least, greatest = np.full((2, pattern.shape[0]), -1)
    filled = np.flatnonzero(np.diff(pattern.indptr))
    if len(filled):
        found, starts = tags.astype(np.int32)[pattern.indices], pattern.indptr[filled]
        greatest[filled] = np.maximum(np.maximum.reduceat(found, starts), -1)
        # Seen as unsigned, negative tags are the largest.
        lowest = np.minimum.reduceat(found.view(np.uint32), starts).view(np.int32)
        least[filled] = np.maximum(lowest, -1)
    return least, greatest


def join(count: int, links: list[csr_array], tags: Positions) -> Positions:
    """Number the groups into which rows join `count` tags, in order of their first tag."""
    heads, tails = [np.arange(0)], [np.arange(0)]
    for pattern in links:
        found = tags[pattern.indices]
        greatest = np.repeat(extent(pattern, tags)[1], np.diff(pattern.indptr))
        joined = (found >= 0) & (found != greatest)
        heads.append(found[joined])
        tails.append(greatest[joined])
    edges = (np.concatenate(heads), np.concatenate(tails))
    graph = csr_array((np.ones(len(edges[0]), bool), edges), (count, count))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def couplings(problem: Problem) -> list[csr_array]:
    """Patterns whose rows join the columns that an objective multiplies together."""
    found = []
    for goal in problem.objectives:
        if goal.quadratic is not None:
            pairs = goal.quadratic.tocoo()
            apart = pairs.row < pairs.col
            columns = np.column_stack([pairs.row[apart], pairs.col[apart]]).ravel()
            starts = np.arange(0, len(columns) + 1, 2)
            shape = (len(starts) - 1, len(problem.lower))
            found.append(csr_array((np.ones(len(columns)), columns, starts), shape))
    return found


def components(problem: Problem, free: Mask | None = None) -> Positions:
    """Each free column's independent block, counted from 0; -1 for the other columns.

    By default the free columns are those whose bounds differ. Lazy rows are not looked at.
    """
    free = problem.lower < problem.upper if free is None else free
    tags = np.where(free, np.cumsum(free) - 1, -1)
    tags[free] = join(int(free.sum()), [*patterns(problem), *couplings(problem)], tags)
    return tags


def members(labels: Positions, count: int) -> list[Positions]:
    """For each label from 0 to `count - 1`, where it stands, in ascending order."""
    at = np.flatnonzero(labels >= 0)
    order = at[np.argsort(labels[at], kind="stable")]
    ends = np.cumsum(np.bincount(labels[at], minlength=count)).tolist()
    return [order[start:end] for start, end in zip([0, *ends], ends, strict=False)]


def ranges(starts: Positions, lengths: Positions) -> Positions:
    """The numbers from each start, `lengths` of them, end to end."""
    ends = np.cumsum(lengths)
    return np.repeat(starts - ends + lengths, lengths) + np.arange(ends[-1] if len(ends) else 0)
