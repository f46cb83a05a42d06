"""Exact decomposition: solve units apart, join those whose linking rows are broken, and repeat.

Each round ends with the optimum of a relaxation. Once that breaks no row it is the optimum of the
whole, and its duals, with 0 for the rows left out, are duals of the whole.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np

from gridlang.compiler.arrays import Mask, Positions
from gridlang.compiler.problem import Answer, Problem, Settings
from gridlang.solvers import trivial, whole
from gridlang.solvers.batching import Batches, OnDemand
from gridlang.solvers.highs import AT_LOWER, BASIC, Basis
from gridlang.solvers.lazy import ActiveRows
from gridlang.solvers.outcomes import FEASIBILITY, Deadline, relative_gap
from gridlang.solvers.pieces import Chain, Piece, Solved, solve_pieces
from gridlang.solvers.slicing import Part, Slicer, extent, join, members, patterns
from gridlang.study.workers import finishing


def solve(
    problem: Problem, units: Positions, settings: Settings, chain: Chain | None = None
) -> Answer:
    """`units` numbers each free column's unit, -1 for a fixed one. Only linear rows may link."""
    return _Merging(problem, units, settings, chain or Chain()).run()


class _Merging:
    def __init__(
        self, problem: Problem, units: Positions, settings: Settings, chain: Chain
    ) -> None:
        self._problem, self._units, self._settings, self._chain = problem, units, settings, chain
        self._deadline = Deadline.of(settings)
        self._count = int(units.max()) + 1
        self._active = ActiveRows(problem)
        self._x = np.where(units < 0, problem.lower, 0.0)

        least, self._home = extent(problem.matrix, units)
        self._links = links = np.flatnonzero(least != self._home)
        self._link_matrix = problem.matrix[links]
        self._was_broken = np.zeros(len(links), bool)
        self._other_homes = [extent(pattern, units)[1] for pattern in patterns(problem)[1:]]
        self._lazy_ends = None if problem.lazy is None else problem.lazy.extent(units)
        self._batches = Batches(problem, units, self._home, settings)

        self._columns = np.full(len(units), AT_LOWER, np.int8)
        self._rows = np.full(len(self._home), BASIC, np.int8)
        self._has_basis = np.zeros(self._count, bool)
        self._duals: np.ndarray | None = np.zeros(len(self._home)) if settings.duals else None
        self._answers = np.full(self._count, None, object)
        self._shortfall = np.zeros(self._count)

    def run(self) -> Answer:
        changed = np.ones(self._count, bool)
        while changed.any():
            batch = self._batches.arrange(self._groups(), changed)
            if stopped := self._solve_batches(batch):
                return stopped
            changed = self._take_violated(batch >= 0)
        return self._answer() if self._constant_rows_hold() else Answer("infeasible")

    def _constant_rows_hold(self) -> bool:
        """A lazy row on fixed columns alone is in no batch."""
        if self._lazy_ends is None or (self._lazy_ends[1][self._active.numbers] >= 0).all():
            return True
        return trivial.settled(self._active.added_to(self._problem)) is not None

    def _groups(self) -> Positions:
        """Units stay joined by the rows that bind, and, so that this ends, by any once broken."""
        needed = self._was_broken | (self._rows[self._links] != BASIC)
        joining = [self._link_matrix[needed]]
        if self._lazy_ends is not None:
            least, greatest = (end[self._active.numbers] for end in self._lazy_ends)
            joining.append(self._active.rows().matrix[least != greatest])
        return join(self._count, joining, self._units)

    def _solve_batches(self, batch: Positions) -> Answer | None:
        """Solve the units of each batch together. An answer, if one batch decides the whole."""
        current = self._active.added_to(self._problem)
        fresh = len(current.row_lower) - len(self._rows)
        self._rows = np.append(self._rows, np.full(fresh, BASIC, np.int8))
        if self._duals is not None:
            self._duals = np.append(self._duals, np.zeros(fresh))
        parts, units = self._parts(batch), members(batch, int(batch.max()) + 1)
        slicer = Slicer(current)

        def piece(number: int) -> Piece:
            part, known = parts[number], self._has_basis[units[number]].all()
            start = Basis(self._columns[part.columns], self._rows[part.rows]) if known else None
            return Piece(slicer.cut(part, self._x), start, len(parts) - number)

        unbounded = False
        with closing(self._solved(OnDemand(piece, range(len(parts))), parts)) as outcomes:
            for number, (answer, basis) in outcomes:
                if answer.x is not None:
                    self._record(current, parts[number], units[number], answer, basis)
                elif answer.status == "unbounded":
                    unbounded = True
                else:
                    return answer
        return self._after_unbounded() if unbounded else None

    def _solved(self, pieces: Sequence[Piece], parts: list[Part]) -> Iterator[tuple[int, Solved]]:
        shares = self._batches.shares(parts)
        work = partial(solve_pieces, settings=self._settings, deadline=self._deadline)
        if len(shares) == 1:
            yield from enumerate(work(pieces, chain=self._chain))
            return
        tasks = [pieces[share.start : share.stop] for share in shares]
        for number, solved in finishing(work, tasks, "blocks"):
            yield from enumerate(solved, shares[number].start)

    def _parts(self, batch: Positions) -> list[Part]:
        """A batch has every row that lies wholly within it."""
        count = int(batch.max()) + 1
        of_unit = np.append(batch, -1)
        of_column, of_row = of_unit[self._units], of_unit[self._home]
        elsewhere = np.where((of_column < 0) & (self._units >= 0), count, of_column)
        least, greatest = extent(self._link_matrix, elsewhere)
        of_row[self._links] = np.where((least == greatest) & (least < count), least, -1)
        if self._lazy_ends is not None:
            of_row = np.append(of_row, of_unit[self._lazy_ends[1][self._active.numbers]])
        labels = [of_column, of_row, *(of_unit[home] for home in self._other_homes)]
        return [
            Part(*found) for found in zip(*(members(each, count) for each in labels), strict=True)
        ]

    def _record(
        self, current: Problem, part: Part, units: Positions, answer: Answer, basis: Basis | None
    ) -> None:
        assert answer.x is not None
        self._x[part.columns] = answer.x
        self._has_basis[units] = basis is not None
        if basis is not None:
            self._columns[part.columns], self._rows[part.rows] = basis.columns, basis.rows
        elif len(self._links):
            values = current.matrix[part.rows] @ self._x
            room = np.minimum(
                values - current.row_lower[part.rows], current.row_upper[part.rows] - values
            )
            self._rows[part.rows] = np.where(room > 1e-6, BASIC, AT_LOWER)
        if answer.duals is None:
            self._duals = None
        elif self._duals is not None:
            self._duals[part.rows] = answer.duals
        self._answers[units] = replace(answer, x=None, duals=None)
        self._shortfall[units] = 0.0
        if answer.gap and current.objectives:
            goal = Slicer(current).cut(Part(part.columns, part.rows[:0]), self._x).objectives[0]
            self._shortfall[units[0]] = answer.gap * max(abs(goal.value(answer.x)), 1e-9)

    def _take_violated(self, solved: Mask) -> Mask:
        """Mark the rows that the present solution breaks, and give the units that they touch."""
        problem, links = self._problem, self._links
        values = self._link_matrix @ self._x
        excess = np.maximum(values - problem.row_upper[links], problem.row_lower[links] - values)
        broken = (excess > FEASIBILITY) & ~self._was_broken
        self._was_broken |= broken
        changed = np.zeros(self._count, bool)
        changed[self._home[links[broken]]] = True
        if self._lazy_ends is not None:
            least, greatest = self._lazy_ends
            before, among = len(self._active.numbers), None
            if solved.mean() < 0.5:
                among = np.flatnonzero(solved[greatest] | (least != greatest))
            self._active.take_violated(self._x, among)
            homes = greatest[self._active.numbers[before:]]
            changed[homes[homes >= 0]] = True
        return changed

    def _after_unbounded(self) -> Answer:
        if len(self._links) or not self._active.complete:
            return whole.solve(self._problem, self._deadline.limit(self._settings))
        return Answer("unbounded", solver=self._settings.solver or "")

    def _answer(self) -> Answer:
        answers: list[Answer] = self._answers.tolist()
        value = self._problem.objectives[0].value(self._x) if self._problem.objectives else 0.0
        answer = Answer(
            "optimal" if all(each.status == "optimal" for each in answers) else "feasible",
            self._x,
            self._duals,
            relative_gap(value, value - self._shortfall.sum()),
            answers[0].solver,
            tuple(dict.fromkeys(note for each in answers for note in each.notes)),
        )
        return self._active.spread_duals(answer, len(self._home))
