"""Benders decomposition, for problems that fall into blocks once the integers are chosen.

The master keeps the integers, every purely linear block, and one cost for each block with cones.
It stays small however large the blocks are, and a block is solved once for each choice it sees.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.sparse import csr_array

from gridlang.compiler.arrays import Floats, Positions
from gridlang.compiler.problem import Problem
from gridlang.solvers.conic.geometry import violation
from gridlang.solvers.conic.layout import Layout
from gridlang.solvers.conic.probing import Probe, Rows, probe, with_columns
from gridlang.solvers.conic.search import Search
from gridlang.solvers.slicing import Part, Slicer, parts, with_rows
from gridlang.solvers.sparsity import Patterns, extent, patterns

_ROUNDS = 100
_WITHIN_LIMIT = 1e-6


@dataclass(frozen=True, eq=False)
class _Block:
    """`problem` is in `columns` of the whole; those at `shared` are the master's `linked` ones."""

    problem: Problem
    columns: Positions
    shared: Positions
    linked: Positions
    seen: dict[bytes, Probe | None] = field(default_factory=dict)


class Decomposition:
    def __init__(self, search: Search, layout: Layout) -> None:
        self._search, self._layout = search, layout
        problem = layout.problem
        free = problem.lower < problem.upper
        self._fixed = np.where(free, 0.0, problem.lower)
        self._own = np.flatnonzero(free & (layout.labels < 0))
        slicer, touched = Slicer(problem), patterns(problem)
        self._blocks = [
            self._block(slicer, part, touched) for part in parts(problem, layout.labels)
        ]
        self._master = self._master_without_cuts(slicer)

    def solve(self, relaxed: Floats) -> None:
        """Start at the continuous solution `relaxed`. Returns early if progress is slow."""
        search = self._search
        master = search.load(with_rows(self._master, *self._cuts(relaxed[self._own])[0]))
        if search.x is not None:
            master.add_rows(*self._cuts(search.x[self._own])[0])
        for _ in range(_ROUNDS):
            start = None if search.x is None else self._in_master(search.x)
            proposal = search.solve_master(master, start)
            if proposal is None or search.settles(search.bound):
                return
            cuts, probes = self._cuts(proposal)
            self._offer(proposal, probes)
            if search.over or not (len(cuts[1]) or search.sharpen()):
                return
            master.add_rows(*cuts)

    def _block(self, slicer: Slicer, part: Part, touched: Patterns) -> _Block:
        reached = [touched.rows[part.rows].indices, touched.cones[part.cones].indices]
        shared = np.intersect1d(np.concatenate(reached), self._own)
        columns = np.concatenate([part.columns, shared])
        problem = slicer.cut(replace(part, columns=columns), self._fixed)
        problem.objectives[0].linear[len(part.columns) :] = 0
        at = np.arange(len(part.columns), len(columns))
        return _Block(problem, columns, at, np.searchsorted(self._own, shared))

    def _master_without_cuts(self, slicer: Slicer) -> Problem:
        layout, count = self._layout, len(self._blocks)
        rows = np.flatnonzero(extent(layout.problem.matrix, layout.labels)[1] < 0)
        master = slicer.cut(Part(self._own, rows), self._fixed)
        goal, costs = self._search.objective, np.append(master.objectives[0].linear, np.ones(count))
        master = replace(master, objectives=(replace(goal, offset=goal.value(self._fixed)),))
        if layout.limit is None:
            return with_columns(master, np.full(count, -np.inf), costs)
        aim = np.append(goal.linear[self._own], np.zeros(count))
        master = with_columns(master, np.full(count, -np.inf), aim)
        room = layout.limit - layout.problem.objectives[0].value(self._fixed)
        return with_rows(master, csr_array(costs[None]), np.array([-np.inf]), np.array([room]))

    def _cuts(self, proposal: Floats) -> tuple[Rows, list[Probe | None]]:
        """A row for each block that has not seen its part of the proposal, and all the probes."""
        columns, weights, levels, probes = [np.arange(0)], [np.zeros(0)], [], []
        for number, block in enumerate(self._blocks):
            values = proposal[block.linked]
            key = values.tobytes()
            if key not in block.seen and self._search.deadline.left:
                block.seen[key] = found = probe(self._search, block.problem, block.shared, values)
                if found:
                    columns.append(np.append(block.linked, len(self._own) + number))
                    weights.append(np.append(-found.slope, found.x is not None))
                    levels.append(found.level)
            probes.append(block.seen.get(key))
        starts = np.cumsum([len(row) for row in columns])
        shape = (len(levels), len(self._master.lower))
        matrix = csr_array((np.concatenate(weights), np.concatenate(columns), starts), shape)
        return (matrix, np.array(levels, float), np.full(len(levels), np.inf)), probes

    def _offer(self, proposal: Floats, probes: list[Probe | None]) -> None:
        x = self._fixed.copy()
        x[self._own] = proposal[: len(self._own)]
        for block, found in zip(self._blocks, probes, strict=True):
            if found is None or found.x is None:
                return
            x[block.columns] = found.x
        whole = replace(self._search.problem, cones=None)
        if self._layout.limit is None or violation(whole, x) <= _WITHIN_LIMIT:
            self._search.offer(x)

    def _in_master(self, x: Floats) -> Floats:
        costs = [block.problem.objectives[0].value(x[block.columns]) for block in self._blocks]
        return np.concatenate([x[self._own], costs])
