"""A problem laid out along its time set, from which windows are cut and solved."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csc_array, csr_array

from gridlang.compiler.arrays import Mask, Positions, show_label
from gridlang.compiler.problem import Answer, Phase, Problem, Settings
from gridlang.solvers.decomposition.pieces import Chain
from gridlang.solvers.dispatch import solve_exactly
from gridlang.solvers.lazy_slice import LazySlice
from gridlang.solvers.outcomes import Deadline
from gridlang.solvers.slicing import Part, Slicer
from gridlang.solvers.sparsity import couplings, extent, patterns, ranges

Run = tuple[int, int]


class _ByTime:
    """Finds the things whose time lies in a range."""

    def __init__(self, times: Positions) -> None:
        self._order = np.argsort(times.astype(np.int32), kind="stable")
        self._sorted = times[self._order]

    def between(self, start: int, stop: int) -> Positions:
        return self.within([(start, stop)])

    def within(self, runs: Sequence[Run]) -> Positions:
        ends = np.searchsorted(self._sorted, runs).tolist()
        return np.sort(np.concatenate([self._order[first:last] for first, last in ends]))


@dataclass(frozen=True, eq=False)
class Window:
    part: Part
    lazy_rows: Positions


class Timeline:
    """`x` and `duals` gather what the windows find. `times` is -1 for a column with no time."""

    def __init__(
        self, problem: Problem, settings: Settings, phase: Phase, times: Positions
    ) -> None:
        self.problem, self.time, self.times = problem, phase.time, times
        self._settings, self._deadline = settings, Deadline.of(settings)
        self._slicer, self._chain = Slicer(problem), Chain()
        self.patterns = patterns(problem)
        self.ends = [extent(pattern, times) for pattern in self.patterns]
        self.lazy_ends = problem.lazy.extent(times) if problem.lazy else (times[:0], times[:0])
        default = np.zeros(len(times)) if problem.default is None else problem.default
        self.helper: Mask = np.isnan(default)
        self.default = np.where(
            problem.lower == problem.upper, problem.lower, np.nan_to_num(default)
        )
        self.x = self.default.copy()
        rows = len(problem.row_lower) + len(self.lazy_ends[0])
        self.duals = np.zeros(rows) if settings.duals else None
        self.answers: list[Answer] = []
        self._columns = _ByTime(times)
        self._by_end = [_ByTime(greatest) for _, greatest in (*self.ends, self.lazy_ends)]

    def name(self, start: int, stop: int) -> str:
        first, last = (show_label(self.time.labels[at]) for at in (start, stop - 1))
        return first if stop - start == 1 else f"{first}..{last}"

    def columns(self, start: int, stop: int) -> Positions:
        return self._columns.between(start, stop)

    def ending_in(self, start: int, stop: int) -> Window:
        """The members' columns, and the constraints whose latest member is among them."""
        *kinds, lazy = (index.between(start, stop) for index in self._by_end)
        return Window(Part(self.columns(start, stop), *kinds), lazy)

    def inside(self, start: int, stop: int) -> Window:
        """With only the constraints wholly within: if this is infeasible, no wider window helps."""
        ends = (*self.ends, self.lazy_ends)
        found = [index.between(start, stop) for index in self._by_end]
        *kinds, lazy = (at[least[at] >= start] for at, (least, _) in zip(found, ends, strict=True))
        return Window(Part(self.columns(start, stop), *kinds), lazy)

    def touching(self, runs: Sequence[Run]) -> Window:
        """The members' columns, every constraint on them, and the helpers that those need."""
        columns = fresh = self._columns.within(runs)
        kinds = [np.arange(0) for _ in self._uses]
        while len(fresh):
            reached = []
            for number, (pattern, uses) in enumerate(self._uses):
                rows = np.setdiff1d(_listed(uses, fresh), kinds[number], assume_unique=True)
                kinds[number] = np.sort(np.concatenate([kinds[number], rows]))
                met = _listed(pattern, rows, self.helper)
                reached.append(met)
            fresh = np.setdiff1d(np.concatenate(reached), columns)
            columns = np.sort(np.concatenate([columns, fresh]))
        return Window(Part(columns, *kinds[:4]), self._lazy_touching(columns, runs))

    def solve(self, window: Window, aimless: bool = False) -> Answer:
        piece = self._slicer.cut(window.part, self.x)
        if self.problem.lazy is not None and len(window.lazy_rows):
            rows = (self.problem.lazy, window.lazy_rows, window.part.columns)
            piece = replace(piece, lazy=LazySlice(*rows, self._slicer, self.x))
        settings = self._deadline.limit(self._settings)
        if settings.time_limit and piece.integer.any():
            # A search uses all that it is given, so later windows need theirs kept back.
            answer = self._solve(piece, window, self._share(window), aimless)
            if answer.status != "error":
                return answer
        return self._solve(piece, window, self._deadline.limit(self._settings), aimless)

    def keep(self, window: Window, answer: Answer) -> None:
        assert answer.x is not None
        self.x[window.part.columns] = answer.x
        if answer.duals is None:
            self.duals = None
        elif self.duals is not None:
            rows = np.append(window.part.rows, len(self.problem.row_lower) + window.lazy_rows)
            self.duals[rows] = answer.duals
        self.answers.append(replace(answer, x=None, duals=None))

    @property
    def independent(self) -> bool:
        """Whether nothing links one member to another."""
        products = [extent(pattern, self.times) for pattern in couplings(self.problem)]
        return all(
            (least == greatest).all() for least, greatest in (*self.ends, self.lazy_ends, *products)
        )

    def _solve(self, piece: Problem, window: Window, settings: Settings, aimless: bool) -> Answer:
        piece = replace(piece, objectives=()) if aimless else piece
        times = np.maximum(self.times[window.part.columns], 0)
        return solve_exactly(piece, settings, times, self._chain)

    def _share(self, window: Window) -> Settings:
        times = self.times[window.part.columns]
        share = (times.max() - times.min() + 1) / (len(self.time) - times.min())
        return self._deadline.limit(self._settings, min(share, 1.0))

    @cached_property
    def _uses(self) -> list[tuple[csr_array, csc_array]]:
        links = [self.problem.lazy.links()] if self.problem.lazy else []
        return [(pattern, pattern.tocsc()) for pattern in (*self.patterns, *links)]

    @cached_property
    def _lazy_reach(self) -> int:
        return int((self.lazy_ends[1] - self.lazy_ends[0]).max(initial=0))

    def _lazy_touching(self, columns: Positions, runs: Sequence[Run]) -> Positions:
        if self.problem.lazy is None or not self._lazy_reach:
            return self._by_end[-1].within(runs)
        tags = np.full(len(self.times), -1)
        tags[columns] = 0
        return np.flatnonzero(self.problem.lazy.extent(tags)[1] == 0)


def _listed(
    pattern: csr_array | csc_array, which: Positions, only: Mask | None = None
) -> Positions:
    """The distinct columns of some rows, or for a matrix by columns the rows of some columns."""
    starts = pattern.indptr[which]
    found = pattern.indices[ranges(starts, pattern.indptr[which + 1] - starts)]
    found = np.sort(found if only is None else found[only[found]]).astype(np.int64)
    return found[np.diff(found, prepend=-1) > 0]
