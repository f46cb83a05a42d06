"""A small stretch of a large model that is infeasible by itself, to be explained in its place."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gridlang.compiler.arrays import Positions
from gridlang.compiler.problem import Problem, Settings
from gridlang.solvers import dispatch
from gridlang.solvers.capabilities import features
from gridlang.solvers.decomposition import structure
from gridlang.solvers.explain.conflict import plain_conflict
from gridlang.solvers.explain.elastic import KINDS
from gridlang.solvers.explain.naming import selected
from gridlang.solvers.lazy_slice import LazySlice
from gridlang.solvers.outcomes import Deadline
from gridlang.solvers.slicing import Part, Slicer
from gridlang.solvers.sparsity import extent, patterns

LARGE = 20_000
_GROWTH = 16


def infeasible_stretch(problem: Problem, deadline: Deadline) -> Problem | None:
    """None for a model that is small, has no periods or blocks, or fails only as a whole."""
    if len(problem.lower) < LARGE:
        return None
    # With its objective an LP finds its few binding rows sooner; anything else is only slowed.
    problem = replace(problem, objectives=() if features(problem) else problem.objectives[:1])
    # Long stretches are quicker to go through, and a short one is quicker to explain.
    rough = _search(problem, 2 * LARGE, deadline)
    return _search(rough or problem, LARGE // 8, deadline) or rough


def _search(problem: Problem, columns: int, deadline: Deadline) -> Problem | None:
    units = structure.periods(problem)
    stretches = _Stretches(problem, structure.blocks(problem) if units is None else units)
    for start, stop in stretches.candidates(columns):
        if not deadline.left:
            break
        piece = stretches.cut(start, stop)
        if dispatch.solve(piece, deadline.limit(Settings(), 0.3)).status == "infeasible":
            return piece
    return None


class _Stretches:
    def __init__(self, problem: Problem, units: Positions) -> None:
        self._problem, self._units = problem, units
        self._slicer, self._patterns = Slicer(problem), patterns(problem)
        self._extents = [extent(pattern, units) for pattern in self._patterns]
        self._lazy_extent = problem.lazy and problem.lazy.extent(units)
        self._fixed = np.where(units < 0, problem.lower, 0.0)

    def candidates(self, columns: int) -> Iterator[tuple[int, int]]:
        """Around a row that is plainly out of reach; then overlapping, and ever longer."""
        count = int(self._units.max()) + 1
        length = max(count * columns // len(self._units), 1)
        if length < count and (plain := plain_conflict(self._problem)):
            first, last = (ends[plain.members["rows"][0]] for ends in self._extents[0])
            yield first - length // 2, last + length // 2 + 1
        while length < count:
            for start in range(0, count, length):
                yield start, start + length + max(length // 16, 1)
            length *= _GROWTH

    def cut(self, start: int, stop: int) -> Problem:
        """The constraints that lie wholly in these units, with their names."""

        def inside(ends: tuple[Positions, Positions]) -> Positions:
            return np.flatnonzero((ends[0] >= start) & (ends[1] < stop))

        whole, chosen = self._problem, [inside(ends) for ends in self._extents]
        touched = [each[rows].indices for each, rows in zip(self._patterns, chosen, strict=True)]
        own = np.flatnonzero((self._units >= max(start, 0)) & (self._units < stop))
        columns = np.unique(np.concatenate([own, *touched]))
        piece = self._slicer.cut(Part(columns, *chosen), self._fixed)
        for kind, numbers in zip(KINDS[1:], chosen[1:], strict=True):
            if len(numbers):
                names = selected(getattr(whole, kind).blocks, numbers)
                piece = replace(piece, **{kind: replace(getattr(piece, kind), blocks=names)})
        if whole.lazy and self._lazy_extent and len(rows := inside(self._lazy_extent)):
            lazy = LazySlice(whole.lazy, rows, columns, self._slicer, self._fixed)
            lazy.blocks = selected(whole.lazy.blocks, rows)
            piece = replace(piece, lazy=lazy)
        named_rows = selected(whole.rows, chosen[0])
        return replace(piece, columns=selected(whole.columns, columns), rows=named_rows)
