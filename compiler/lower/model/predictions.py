"""Sensitivities inside a model. Each predicted value is a column that no solver sees.

Its row of factors is dense, so it is written out only where it is needed: in an objective, in a
cone, or in a constraint row that a solver has found violated.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, vstack

from gridlang.compiler.arrays import Floats, Positions
from gridlang.compiler.host import Linearisation
from gridlang.compiler.lower.values.formula import ZERO, Formula, Products, Terms
from gridlang.compiler.lower.values.ragged import distinct, entries_of
from gridlang.compiler.problem import Block
from gridlang.grammar.diagnostics import Span

PREDICTED = 1 << 40
_NEGLIGIBLE_FACTOR = 1e-12
_FACTORS_AT_ONCE = 4_000_000


def times(matrix: csr_array, rows: Positions | None, x: Floats) -> Floats:
    """`matrix[rows] @ x`, at a cost that follows the rows asked for."""
    if rows is None or len(rows) > matrix.shape[0] // 4:
        product: Floats = matrix @ x[: matrix.shape[1]]
        return product if rows is None else product[rows]
    owners, entries = entries_of(matrix.indptr, rows)
    terms = matrix.data[entries] * x[matrix.indices[entries]]
    return np.asarray(np.bincount(owners, terms, len(rows)), float)


@dataclass(eq=False)
class Drive:
    """One `with (...)`. A case is one member of the sets that the changes run over.

    Row `case * elements + element` of an input's matrix is that change in the model's columns,
    and `constants` has the part that is data, as (case, element).
    """

    linearisation: Linearisation
    points: Positions
    matrices: Mapping[str, csr_array]
    constants: Mapping[str, Floats]
    span: Span

    def _rows(self, name: str, cases: Positions) -> Positions:
        count = self.matrices[name].shape[0] // len(self.points)
        return (cases[:, None] * count + np.arange(count)).ravel()

    def changes(self, x: Floats, cases: Positions) -> dict[str, Floats]:
        return {
            name: times(matrix, self._rows(name, cases), x).reshape(len(cases), -1)
            for name, matrix in self.matrices.items()
        }

    def written_out(self, output: str, elements: Positions, cases: Positions) -> Iterator[Terms]:
        points = self.points[cases]
        first, which = distinct(points * (elements.max() + 1) + elements, 1 << 62)
        factors = self.linearisation.factors(output, elements[first], points[first])
        for name, matrix in self.matrices.items():
            slopes = np.asarray(factors[name])[which].ravel()
            used = np.flatnonzero(np.abs(slopes) > _NEGLIGIBLE_FACTOR)
            at, entries = entries_of(matrix.indptr, self._rows(name, cases)[used])
            rows = used[at] // (len(slopes) // len(cases))
            yield Terms(rows, matrix.indices[entries], slopes[used[at]] * matrix.data[entries])

    def reach(self, width: int) -> csr_array:
        """For each case, the columns that drive it."""
        total = csr_array((len(self.points), width))
        for matrix in self.matrices.values():
            starts = matrix.indptr[:: max(matrix.shape[0] // len(self.points), 1)]
            total = total + csr_array((np.ones(matrix.nnz), matrix.indices, starts), total.shape)
        return total


@dataclass(frozen=True, eq=False)
class _Output:
    """Predicted column `start + element * cases + case`."""

    drive: Drive
    name: str
    start: int
    stop: int


@dataclass(eq=False)
class Predictions:
    drives: list[Drive] = field(default_factory=list)
    outputs: list[_Output] = field(default_factory=list)

    @property
    def count(self) -> int:
        return self.outputs[-1].stop if self.outputs else 0

    def add(self, drive: Drive, name: str, size: int) -> Formula:
        if drive not in self.drives:
            self.drives.append(drive)
        self.outputs.append(_Output(drive, name, self.count, self.count + size))
        return Formula.of_columns(PREDICTED + self.outputs[-1].start, size)

    def split(self, formula: Formula) -> tuple[Formula, Formula]:
        """The terms in real columns with the constant, and those in predicted ones from 0."""
        plain: list[Terms] = []
        predicted: list[Terms] = []
        for part in formula.terms:
            high = part.columns >= PREDICTED if self.outputs else np.zeros(1, bool)
            if not high.any():
                plain.append(part)
            elif high.all():
                predicted.append(Terms(part.rows, part.columns - PREDICTED, part.weights))
            else:
                rows, weights = part.all_rows(), np.broadcast_to(part.weights, len(high))
                plain.append(Terms(rows[~high], part.columns[~high], weights[~high]))
                predicted.append(Terms(rows[high], part.columns[high] - PREDICTED, weights[high]))
        size = formula.size
        return Formula(size, formula.constant, tuple(plain)), Formula(size, ZERO, tuple(predicted))

    def _by_output(
        self, columns: Positions
    ) -> Iterator[tuple[_Output, Positions, Positions, Positions]]:
        for output in self.outputs:
            at = np.flatnonzero((columns >= output.start) & (columns < output.stop))
            if len(at):
                yield output, at, *np.divmod(columns[at] - output.start, len(output.drive.points))

    def values(self, columns: Positions, x: Floats) -> Floats:
        found = np.zeros(len(columns))
        parts = list(self._by_output(columns))
        for drive in self.drives:
            if own := [part for part in parts if part[0].drive is drive]:
                needed = np.zeros(len(drive.points), bool)
                for *_, cases in own:
                    needed[cases] = True
                wanted, slots = np.flatnonzero(needed), np.cumsum(needed) - 1
                names = {output.name for output, *_ in own}
                changes = drive.changes(x, wanted)
                results = drive.linearisation.apply(changes, drive.points[wanted], names)
                for output, at, elements, cases in own:
                    found[at] = results[output.name][slots[cases], elements]
        return found

    def terms(self, rows: Positions, columns: Positions, weights: Floats) -> Iterator[Terms]:
        """Terms in predicted columns, as terms in real ones."""
        for output, at, elements, cases in self._by_output(columns):
            drive = output.drive
            inputs = sum(matrix.shape[0] for matrix in drive.matrices.values()) // len(drive.points)
            step = max(_FACTORS_AT_ONCE // max(inputs, 1), 1)
            for start in range(0, len(at), step):
                some = slice(start, start + step)
                for part in drive.written_out(output.name, elements[some], cases[some]):
                    owners = at[some][part.all_rows()]
                    yield Terms(rows[owners], part.columns, part.weights * weights[owners])

    def written_out(self, formula: Formula) -> Formula:
        if not self.outputs:
            return formula
        plain, predicted = self.split(formula)
        terms = list(plain.terms)
        for part in predicted.terms:
            weights = np.broadcast_to(part.weights, len(part.columns))
            terms += self.terms(part.all_rows(), part.columns, weights)
        products = []
        for product in formula.products:
            left = self.written_out(product.left)
            right = left if product.squares else self.written_out(product.right)
            products.append(Products(product.rows, product.weights, left, right))
        return Formula(formula.size, formula.constant, tuple(terms), tuple(products))

    def case_numbers(self, columns: Positions) -> Positions:
        """The case of each predicted column, counted through all the drives."""
        firsts = np.cumsum([0, *(len(drive.points) for drive in self.drives)])
        found = np.zeros(len(columns), np.int64)
        for output, at, _, cases in self._by_output(columns):
            found[at] = firsts[self.drives.index(output.drive)] + cases
        return found


def _has_one_in_each_row(matrix: csr_array) -> bool:
    return matrix.nnz == matrix.shape[0] and bool(np.diff(matrix.indptr).all())


def _extent(matrix: csr_array, least: Positions, most: Positions) -> tuple[Positions, Positions]:
    if _has_one_in_each_row(matrix):
        return np.maximum(least[matrix.indices], -1), np.maximum(most[matrix.indices], -1)
    filled = np.flatnonzero(np.diff(matrix.indptr))
    low, high = np.full(matrix.shape[0], -1), np.full(matrix.shape[0], -1)
    if len(filled):
        # As an unsigned number a negative tag is the greatest, so the minimum passes it over.
        lows = least[matrix.indices].astype(np.uint64)
        low[filled] = np.minimum.reduceat(lows, matrix.indptr[filled]).astype(np.int64)
        high[filled] = np.maximum.reduceat(most[matrix.indices], matrix.indptr[filled])
    return np.maximum(low, -1), np.maximum(high, -1)


@dataclass(eq=False)
class PredictedRows:
    """The `LazyRows` of a problem: `matrix @ x + predicted @ predictions(x)`."""

    matrix: csr_array
    predicted: csr_array
    predictions: Predictions
    lower: Floats
    upper: Floats
    blocks: tuple[Block, ...]

    def _predicted_terms(self, rows: Positions) -> tuple[Positions, Positions, Floats]:
        owners, entries = entries_of(self.predicted.indptr, rows)
        return (
            owners,
            self.predicted.indices[entries].astype(np.int64),
            self.predicted.data[entries],
        )

    def activity(self, x: Floats, rows: Positions | None = None) -> Floats:
        plain = times(self.matrix, rows, x)
        if rows is None:
            values = self.predictions.values(self.predicted.indices, x) * self.predicted.data
            if _has_one_in_each_row(self.predicted):
                return plain + values
            weighted = csr_array(
                (values, self.predicted.indices, self.predicted.indptr), self.predicted.shape
            )
            return np.asarray(plain + weighted.sum(axis=1))
        owners, columns, weights = self._predicted_terms(rows)
        return plain + np.bincount(owners, weights * self.predictions.values(columns, x), len(rows))

    def expand(self, rows: Positions) -> tuple[csr_array, Floats, Floats]:
        owners, entries = entries_of(self.matrix.indptr, rows)
        plain = Terms(owners, self.matrix.indices[entries], self.matrix.data[entries])
        terms = (plain, *self.predictions.terms(*self._predicted_terms(rows)))
        matrix = Formula(len(rows), ZERO, terms).matrix(self.matrix.shape[1])
        return matrix, self.lower[rows], self.upper[rows]

    @cached_property
    def _cases(self) -> tuple[csr_array, csr_array]:
        """Rows by case, and cases by column."""
        width, predicted = self.matrix.shape[1], self.predicted
        drives: Sequence[csr_array] = [drive.reach(width) for drive in self.predictions.drives]
        reach = vstack([csr_array((0, width)), *drives], format="csr")
        cases = self.predictions.case_numbers(predicted.indices)
        shape = (predicted.shape[0], reach.shape[0])
        return csr_array((np.ones(len(cases), bool), cases, predicted.indptr), shape), reach

    def extent(self, tags: Positions, rows: Positions | None = None) -> tuple[Positions, Positions]:
        by_case, reach = self._cases
        matrix = self.matrix
        if rows is not None:
            matrix, by_case = matrix[rows], by_case[rows]
            cases, slots = np.unique(by_case.indices, return_inverse=True)
            by_case = csr_array((by_case.data, slots, by_case.indptr), (len(rows), len(cases)))
            reach = reach[cases]
        case_low, case_high = _extent(by_case, *_extent(reach, tags, tags))
        if not matrix.nnz:
            return case_low, case_high
        low, high = _extent(matrix, tags, tags)
        low = np.where((low < 0) | ((case_low >= 0) & (case_low < low)), case_low, low)
        return low, np.maximum(high, case_high)

    def links(self) -> csr_array:
        """Each case's columns, then the rows that join more, with one column for each case."""
        by_case, reach = self._cases
        used = (np.bincount(by_case.indices, minlength=reach.shape[0]) > 0) & (
            np.diff(reach.indptr) > 0
        )
        one_each = reach.indices[reach.indptr[:-1][used]]
        ones = np.ones(len(one_each))
        stand_in = csr_array((ones, (np.flatnonzero(used), one_each)), shape=reach.shape)
        joining = np.flatnonzero(np.diff(self.matrix.indptr) + np.diff(by_case.indptr) > 1)
        joined = abs(self.matrix[joining]) + by_case[joining] @ stand_in
        return vstack([reach[np.flatnonzero(used)], joined], format="csr")
