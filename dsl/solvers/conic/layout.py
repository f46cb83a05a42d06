"""Whether a problem falls into blocks with cones once its integers are chosen."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gridlang.compiler.arrays import Positions
from gridlang.compiler.problem import Problem
from gridlang.solvers.sparsity import components, extent, patterns


@dataclass(frozen=True, eq=False)
class Layout:
    """`labels` numbers each column's block, with -1 for integers and purely linear blocks.

    The objective of `problem` is a cost that the blocks share out. With a `limit`, that cost is
    not the real objective but a row taken out of the problem, as an ε-bound or a tie-break makes.
    """

    problem: Problem
    labels: Positions
    limit: float | None = None

    @property
    def block_size(self) -> float:
        return float(np.bincount(self.labels[self.labels >= 0]).mean())


def find_layout(problem: Problem) -> Layout | None:
    """For a minimisation; None unless it has two blocks or more."""
    labels = _curved_blocks(problem)
    return _without_longest_row(problem) if labels is None else Layout(problem, labels)


def _without_longest_row(problem: Problem) -> Layout | None:
    goal = problem.objectives[0]
    one_sided = np.isfinite(problem.row_lower) != np.isfinite(problem.row_upper)
    if goal.quadratic is not None or not one_sided.any():
        return None
    row = int((np.diff(problem.matrix.indptr) * one_sided).argmax())
    others = np.delete(np.arange(len(one_sided)), row)
    sign = 1.0 if np.isfinite(problem.row_upper[row]) else -1.0
    rest = replace(
        problem,
        matrix=problem.matrix[others],
        row_lower=problem.row_lower[others],
        row_upper=problem.row_upper[others],
        objectives=(replace(goal, linear=sign * problem.matrix[[row]].toarray()[0], offset=0.0),),
    )
    labels = _curved_blocks(rest)
    if labels is None or goal.linear[labels >= 0].any():
        return None
    return Layout(rest, labels, problem.row_upper[row] if sign > 0 else -problem.row_lower[row])


def _curved_blocks(problem: Problem) -> Positions | None:
    free, curve = problem.lower < problem.upper, problem.objectives[0].quadratic
    labels = components(problem, free & ~problem.integer)
    holders = extent(patterns(problem).cones, labels)[1]
    if curve is not None:
        holders = np.append(holders, labels[curve.indices[free[curve.indices]]])
    curved = np.unique(holders)
    if len(curved) < 2 or curved[0] < 0:
        return None
    return np.where(np.isin(labels, curved), np.searchsorted(curved, labels), -1)
