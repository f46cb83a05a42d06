"""Exact decomposition: solve units apart, join those whose linking rows are broken, and repeat.

Each round ends with the optimum of a relaxation. Once that breaks no row it is the optimum of the
whole, and its duals, with 0 for the rows left out, are duals of the whole.
"""

from __future__ import annotations

from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from gridlang.compiler.arrays import Floats, Mask, Positions
from gridlang.compiler.problem import Answer, Problem, Settings
from gridlang.runtime.workers import finishing
from gridlang.solvers import trivial, whole
from gridlang.solvers.decomposition import pilot
from gridlang.solvers.decomposition.batching import Batches, OnDemand
from gridlang.solvers.decomposition.links import Links
from gridlang.solvers.decomposition.pieces import Chain, Piece, Solved, is_plain_lp, solve_pieces
from gridlang.solvers.highs import AT_LOWER, BASIC, Basis
from gridlang.solvers.lazy import ActiveRows
from gridlang.solvers.outcomes import Deadline, relative_gap
from gridlang.solvers.slicing import Part, Slicer
from gridlang.solvers.sparsity import extent, members, patterns

# Matrix entries: enough to spread the cost of a cut, and few enough to stay in the cache.
_CUT_AT_ONCE = 100_000


def solve(
    problem: Problem, units: Positions, settings: Settings, chain: Chain | None = None
) -> Answer:
    """`units` numbers each free column's unit, -1 for a fixed one. Only linear rows may link."""
    return _Merging(problem, units, settings, chain or Chain()).run()


class _Merging:
    def __init__(self, problem: Problem, units: Positions, settings: Settings, chain: Chain):
        self._problem, self._units, self._settings, self._chain = problem, units, settings, chain
        self._deadline = Deadline.of(settings)
        self._active, self._links = ActiveRows(problem), Links(problem, units)
        self._other_homes = [extent(pattern, units)[1] for pattern in patterns(problem)[1:]]
        first, last = problem.lazy.extent(units) if problem.lazy else (units[:0], units[:0])
        self._lazy_homes, self._lazy_links = last, first != last
        self._batches = Batches(problem, units, self._links.homes, settings)

        count, rows = int(units.max()) + 1, len(problem.row_lower)
        self._x = np.where(units < 0, problem.lower, 0.0)
        self._duals: Floats | None = np.zeros(rows) if settings.duals else None
        self._columns = np.full(len(units), AT_LOWER, np.int8)
        self._rows = np.full(rows, BASIC, np.int8)
        self._has_basis = np.zeros(count, bool)
        self._answers = np.full(count, None, object)
        self._shortfall = np.zeros(count)

    def run(self) -> Answer:
        if not self._active.complete and is_plain_lp(self._problem, self._settings):
            self._take_likely_rows()
        changed = np.ones(len(self._answers), bool)
        while changed.any():
            crossing = self._active.rows().matrix[self._lazy_links[self._active.numbers]]
            batch = self._batches.arrange(self._links.groups(self._binding, crossing), changed)
            if stopped := self._solve_batches(batch):
                return stopped
            changed = self._take_violated(batch >= 0)
        return self._answer() if self._constant_rows_hold() else Answer("infeasible")

    @property
    def _binding(self) -> Mask:
        return self._rows[self._links.rows] != BASIC

    def _take_likely_rows(self) -> None:
        homes = self._links.homes.copy()
        homes[self._links.rows] = -1
        lazy_homes = np.where(self._lazy_links, -1, self._lazy_homes)
        self._active.take(
            pilot.likely_rows(
                self._problem, self._units, homes, lazy_homes, self._x, self._settings
            )
        )

    def _solve_batches(self, batch: Positions) -> Answer | None:
        """Solve the units of each batch together. An answer, if one batch decides the whole."""
        current = self._active.added_to(self._problem)
        fresh = len(current.row_lower) - len(self._rows)
        self._rows = np.append(self._rows, np.full(fresh, BASIC, np.int8))
        if self._duals is not None:
            self._duals = np.append(self._duals, np.zeros(fresh))
        parts, units = self._parts(batch), members(batch, int(batch.max()) + 1)
        slicer, final = Slicer(current), self._active.complete and not len(self._links.rows)
        at_once = max(_CUT_AT_ONCE * len(parts) // max(current.matrix.nnz, 1), 1)

        @lru_cache(maxsize=1)
        def problems(first: int) -> list[Problem]:
            return slicer.cut_each(parts[first : first + at_once], self._x)

        def piece(number: int) -> Piece:
            part, known = parts[number], self._has_basis[units[number]].all()
            start = Basis(self._columns[part.columns], self._rows[part.rows]) if known else None
            place = number % at_once
            return Piece(problems(number - place)[place], start, len(parts) - number, final)

        unbounded = False
        with closing(self._solved(OnDemand(piece, range(len(parts))), parts)) as outcomes:
            for number, (answer, basis) in outcomes:
                if answer.x is not None:
                    self._record(slicer, parts[number], units[number], answer, basis)
                elif answer.status == "unbounded":
                    unbounded = True
                else:
                    return answer
        return self._after_unbounded() if unbounded else None

    def _solved(
        self, pieces: Sequence[Piece], parts: list[Part]
    ) -> Generator[tuple[int, Solved], None, None]:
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
        count, of_unit = int(batch.max()) + 1, np.append(batch, -1)
        of_row = of_unit[np.append(self._links.homes, self._lazy_homes[self._active.numbers])]
        of_row[self._links.rows] = self._links.batch_of(batch)
        labels = [of_unit[self._units], of_row, *(of_unit[home] for home in self._other_homes)]
        found = [members(each, count) for each in labels]
        return [Part(*kinds) for kinds in zip(*found, strict=True)]

    def _record(
        self, slicer: Slicer, part: Part, units: Positions, answer: Answer, basis: Basis | None
    ) -> None:
        assert answer.x is not None
        self._x[part.columns] = answer.x
        self._has_basis[units] = basis is not None
        if basis is not None:
            self._columns[part.columns], self._rows[part.rows] = basis.columns, basis.rows
        elif len(self._links.rows):
            piece = slicer.cut(part, self._x)
            values = piece.matrix @ answer.x
            room = np.minimum(values - piece.row_lower, piece.row_upper - values)
            self._rows[part.rows] = np.where(room > 1e-6, BASIC, AT_LOWER)
        if answer.duals is None:
            self._duals = None
        elif self._duals is not None:
            self._duals[part.rows] = answer.duals
        self._answers[units] = replace(answer, x=None, duals=None)
        self._shortfall[units] = 0.0
        if answer.gap and self._problem.objectives:
            goal = slicer.cut(Part(part.columns, part.rows[:0]), self._x).objectives[0]
            self._shortfall[units[0]] = answer.gap * max(abs(goal.value(answer.x)), 1e-9)

    def _take_violated(self, solved: Mask) -> Mask:
        """Take rows that the present solution breaks, and give the units that they touch."""
        before, among = len(self._active.numbers), None
        if solved.mean() < 0.5:
            among = np.flatnonzero(solved[self._lazy_homes] | self._lazy_links)
        self._active.take_violated(self._x, among)
        homes = self._lazy_homes[self._active.numbers[before:]]
        changed = np.zeros(len(solved), bool)
        changed[homes[homes >= 0]] = True
        changed[self._links.take_violated(self._x, self._binding, must=not changed.any())] = True
        return changed

    def _constant_rows_hold(self) -> bool:
        """A lazy row on fixed columns alone is in no batch."""
        if (self._lazy_homes[self._active.numbers] >= 0).all():
            return True
        return trivial.settled(self._active.added_to(self._problem)) is not None

    def _after_unbounded(self) -> Answer:
        if len(self._links.rows) or not self._active.complete:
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
        return self._active.spread_duals(answer, len(self._links.homes))
