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
from gridlang.solvers.conic.outer import Rows
from gridlang.solvers.conic.probing import Probe, probe, with_columns
from gridlang.solvers.conic.search import Search
from gridlang.solvers.slicing import (
    Part,
    Patterns,
    Slicer,
    components,
    extent,
    parts,
    patterns,
    with_rows,
)

_ROUNDS = 100
_LINEAR_ROUNDS = 10


@dataclass(frozen=True, eq=False)
class _Block:
    """`problem` is in `columns` of the whole; those at `shared` are the master's `linked` ones."""

    problem: Problem
    columns: Positions
    shared: Positions
    linked: Positions
    seen: dict[bytes, Probe | None] = field(default_factory=dict)


class Decomposition:
    def __init__(self, search: Search, labels: Positions) -> None:
        """`labels` numbers the block of each column, with -1 for those of the master."""
        self._search, problem = search, search.problem
        free = problem.lower < problem.upper
        self._fixed = np.where(free, 0.0, problem.lower)
        self._own = np.flatnonzero(free & (labels < 0))
        slicer, touched = Slicer(problem), patterns(problem)
        self._blocks = [self._block(slicer, part, touched) for part in parts(problem, labels)]
        rows = np.flatnonzero(extent(problem.matrix, labels)[1] < 0)
        master = slicer.cut(Part(self._own, rows), self._fixed)
        goal, count = master.objectives[0], len(self._blocks)
        master = replace(
            master, objectives=(replace(goal, offset=search.objective.value(self._fixed)),)
        )
        cost = np.concatenate([goal.linear, np.ones(count)])
        self._master = with_columns(master, np.full(count, -np.inf), cost)

    def solve(self, relaxed: Floats) -> None:
        """Start at the continuous solution `relaxed`. Returns early if progress is slow."""
        search = self._search
        master = search.load(self._first_master(relaxed))
        start = None
        for _ in range(_ROUNDS):
            proposal = search.solve_master(master, start)
            if proposal is None or search.settles(search.bound):
                return
            cuts, found = self._cuts(proposal)
            if (x := self._plan(proposal, found)) is not None:
                search.offer(x)
                start = self._in_master(x) if search.x is x else start
            if search.over or not (len(cuts[1]) or search.sharpen()):
                return
            master.add_rows(*cuts)

    def _first_master(self, relaxed: Floats) -> Problem:
        master = with_rows(self._master, *self._cuts(relaxed[self._own])[0])
        return master

    def _block(self, slicer: Slicer, part: Part, touched: Patterns) -> _Block:
        kinds = zip(touched, (part.rows, part.cones, part.semidefinite), strict=False)
        reached = np.concatenate([pattern[which].indices for pattern, which in kinds])
        shared = np.intersect1d(reached, self._own)
        columns = np.concatenate([part.columns, shared])
        problem = slicer.cut(replace(part, columns=columns), self._fixed)
        problem.objectives[0].linear[len(part.columns) :] = 0
        at = np.arange(len(part.columns), len(columns))
        return _Block(problem, columns, at, np.searchsorted(self._own, shared))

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

    def _plan(self, proposal: Floats, probes: list[Probe | None]) -> Floats | None:
        x = self._fixed.copy()
        x[self._own] = proposal[: len(self._own)]
        for block, found in zip(self._blocks, probes, strict=True):
            if found is None or found.x is None:
                return None
            x[block.columns] = found.x
        return x

    def _in_master(self, x: Floats) -> Floats:
        costs = [block.problem.objectives[0].value(x[block.columns]) for block in self._blocks]
        return np.concatenate([x[self._own], costs])


def curved_blocks(search: Search) -> Positions | None:
    """Each column's block, or None unless integers alone link two or more blocks with cones."""
    problem, curve = search.problem, search.objective.quadratic
    labels = components(problem, (problem.lower < problem.upper) & ~problem.integer)
    holders = extent(patterns(problem).cones, labels)[1]
    if curve is not None:
        squared = np.unique(curve.indices)
        holders = np.append(
            holders, labels[squared[problem.lower[squared] < problem.upper[squared]]]
        )
    curved = np.unique(holders)
    if len(curved) < 2 or curved[0] < 0:
        return None
    return np.where(np.isin(labels, curved), np.searchsorted(curved, labels), -1)
