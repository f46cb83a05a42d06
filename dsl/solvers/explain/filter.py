"""Conflicts that need integers or cones, found by leaving constraints out and solving again."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, vstack

from gridlang.compiler.arrays import Positions
from gridlang.compiler.problem import Problem, Settings
from gridlang.solvers import dispatch
from gridlang.solvers.explain.conflict import Conflict
from gridlang.solvers.explain.elastic import KINDS, Relaxation, count_of
from gridlang.solvers.outcomes import Deadline
from gridlang.solvers.slicing import Part, Slicer
from gridlang.solvers.sparsity import patterns


def filtered_conflict(
    problem: Problem, relaxation: Relaxation | None, deadline: Deadline
) -> Conflict | None:
    """Grows a set outward from the worst broken constraint until it conflicts, then thins it."""
    search = _Search(problem, deadline)
    order, size = search.outward(relaxation), 1
    while not search.conflicts(search.cut(order[:size])):
        if size >= len(order) or not deadline.left:
            return None
        size *= 2
    kept = search.thinned(order[:size][::-1], search.cut)
    piece, columns = search.cut(kept), search.columns(kept)
    limits = np.concatenate([piece.lower, piece.upper])
    # The 0 and 1 of a binary are what it is, not limits that the user could move.
    is_binary = np.tile(piece.integer & (piece.lower == 0) & (piece.upper == 1), 2)
    open_ends = np.where(is_binary, limits, np.repeat([-np.inf, np.inf], len(columns)))

    def bounded_by(chosen: Positions) -> Problem:
        ends = open_ends.copy()
        ends[chosen] = limits[chosen]
        return replace(piece, lower=ends[: len(columns)], upper=ends[len(columns) :])

    bounds = search.thinned(np.flatnonzero(limits != open_ends), bounded_by)
    members = dict(zip(KINDS, search.by_kind(kept), strict=True))
    members["lower"] = columns[bounds[bounds < len(columns)]]
    members["upper"] = columns[bounds[bounds >= len(columns)] - len(columns)]
    is_minimal = search.is_decided
    fractional = replace(bounded_by(bounds), integer=np.zeros(len(columns), bool))
    needs_integers = bool(piece.integer.any()) and search.conflicts(fractional) is False
    if needs_integers:
        members["integers"] = columns[piece.integer]
    return Conflict(members, is_minimal=is_minimal, needs_integers=needs_integers)


class _Search:
    """Constraints of all kinds are numbered in one row, in the order of `KINDS`."""

    def __init__(self, problem: Problem, deadline: Deadline) -> None:
        self._problem, self._deadline = problem, deadline
        self._slicer = Slicer(problem)
        self._starts = np.cumsum([0, *(count_of(problem, kind) for kind in KINDS)])
        self._touches: csr_array = abs(vstack(patterns(problem), format="csr"))
        self.is_decided = True

    def outward(self, relaxation: Relaxation | None) -> Positions:
        """The constraints in order of their distance, by shared columns, from the worst broken."""
        total = self._starts[-1]
        if relaxation is None or not total:
            return np.arange(total)
        broken = [relaxation.amounts.get(kind, np.zeros(0)) for kind in KINDS]
        ring = np.abs(np.concatenate(broken)).argmax(0, keepdims=True)
        rings, seen, users = [], np.zeros(total, bool), self._touches.tocsc()
        while len(ring) and self._deadline.left:
            rings.append(ring)
            seen[ring] = True
            near = np.unique(users[:, self.columns(ring)].indices)
            ring = near[~seen[near]]
        return np.concatenate([*rings, np.flatnonzero(~seen)])

    def by_kind(self, chosen: Positions) -> list[Positions]:
        ordered = np.sort(chosen)
        split = np.split(ordered, np.searchsorted(ordered, self._starts[1:-1]))
        return [numbers - start for numbers, start in zip(split, self._starts, strict=False)]

    def columns(self, chosen: Positions) -> Positions:
        return np.unique(self._touches[chosen].indices).astype(np.int64)

    def cut(self, chosen: Positions) -> Problem:
        part = Part(self.columns(chosen), *self.by_kind(chosen))
        return self._slicer.cut(part, np.zeros(len(self._problem.lower)))

    def conflicts(self, piece: Problem) -> bool | None:
        """None when the solver could not tell in the time allowed."""
        status = "error"
        if self._deadline.left:
            status = dispatch.solve(piece, self._deadline.limit(Settings(), 0.3)).status
        self.is_decided &= status != "error"
        return None if status == "error" else status == "infeasible"

    def thinned(self, items: Positions, build: Callable[[Positions], Problem]) -> Positions:
        """Leaves out runs of items, each half as long as the last, while the rest conflict."""
        run = len(items)
        while run:
            at = 0
            while at < len(items):
                if not self._deadline.left:
                    self.is_decided = False
                    return items
                rest = np.delete(items, slice(at, at + run))
                if self.conflicts(build(rest)):
                    items = rest
                else:
                    at += run
            run = 0 if run == 1 else (min(run, len(items)) + 1) // 2
        return items
