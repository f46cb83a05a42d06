"""A vector of expressions in the model's variables: linear terms and products of two."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from gridlang.compiler.arrays import Floats, Positions
from gridlang.compiler.lower.values.ragged import entries_of, matches, starts_of
from gridlang.grammar.diagnostics import error

ONE = np.ones(1)
ZERO = np.zeros(1)


def pick(values: np.ndarray, rows: Positions) -> np.ndarray:
    """Rows of a vector, where a vector of one entry stands for all rows."""
    return values if len(values) == 1 else values[rows]


@dataclass(frozen=True, eq=False)
class Terms:
    """`weights * x[columns]` added to `rows`; with `rows` None there is one term in each row."""

    rows: Positions | None
    columns: Positions
    weights: Floats

    def all_rows(self) -> Positions:
        return np.arange(len(self.columns)) if self.rows is None else self.rows


@dataclass(frozen=True, eq=False)
class Products:
    """`weights * left * right` added to `rows`. They stay factored: that is what shows a cone."""

    rows: Positions
    weights: Floats
    left: Formula
    right: Formula

    @property
    def squares(self) -> bool:
        return self.left is self.right

    def select(self, which: Positions, rows: Positions) -> Products:
        left = self.left[which]
        right = left if self.squares else self.right[which]
        return Products(rows, self.weights[which], left, right)


@dataclass(frozen=True, eq=False)
class Formula:
    """Sums are kept as lists of parts, so that nothing is sorted before a matrix is needed."""

    size: int
    constant: Floats
    terms: tuple[Terms, ...] = ()
    products: tuple[Products, ...] = ()

    @staticmethod
    def of_columns(start: int, size: int) -> Formula:
        index: type = np.int32 if start + size < 2**31 else np.int64
        columns: Positions = np.arange(start, start + size, dtype=index)
        return Formula(size, ZERO, (Terms(None, columns, ONE),))

    @staticmethod
    def of(value: Formula | Floats, size: int) -> Formula:
        if not isinstance(value, Formula):
            return Formula(size, value)
        return value if value.size == size else value[np.zeros(size, np.int64)]

    def __len__(self) -> int:
        return self.size

    def offsets(self) -> Floats:
        return np.broadcast_to(self.constant, self.size)

    def linear_part(self) -> Formula:
        return Formula(self.size, self.constant, self.terms)

    @cached_property
    def _by_row(self) -> tuple[Positions, Positions, Floats]:
        rows, columns, weights = triplets([t for t in self.terms if t.rows is not None])
        order = np.argsort(rows, kind="stable")
        return starts_of(rows, self.size), columns[order], weights[order]

    def __getitem__(self, rows: Positions) -> Formula:
        single = [t for t in self.terms if t.rows is None]
        terms = [Terms(None, t.columns[rows], pick(t.weights, rows)) for t in single]
        if len(single) < len(self.terms):
            starts, columns, weights = self._by_row
            owners, entries = entries_of(starts, rows)
            terms.append(Terms(owners, columns[entries], weights[entries]))
        products = []
        for part in self.products:
            owners, entries = matches(part.rows, self.size, rows)
            products.append(part.select(entries, owners))
        return Formula(len(rows), pick(self.constant, rows), tuple(terms), tuple(products))

    def __add__(self, other: Formula | Floats) -> Formula:
        size = len(other) if self.size == 1 else self.size
        a, b = Formula.of(self, size), Formula.of(other, size)
        return Formula(size, a.constant + b.constant, a.terms + b.terms, a.products + b.products)

    def __neg__(self) -> Formula:
        return self * -ONE

    def __sub__(self, other: Formula | Floats) -> Formula:
        return self + -other

    def __mul__(self, factor: Floats) -> Formula:
        own = Formula.of(self, len(factor)) if self.size == 1 else self
        terms = tuple(
            Terms(
                t.rows, t.columns, t.weights * (factor if t.rows is None else pick(factor, t.rows))
            )
            for t in own.terms
        )
        products = tuple(
            Products(p.rows, p.weights * pick(factor, p.rows), p.left, p.right)
            for p in own.products
        )
        return Formula(own.size, own.constant * factor, terms, products)

    def times(self, other: Formula) -> Formula:
        if self.products or other.products:
            raise error("degree", "this multiplies more than two variables together")
        size = other.size if self.size == 1 else self.size
        left = Formula.of(self, size)
        right = left if other is self else Formula.of(other, size)
        weights = np.ones(size)
        if left is not right and left._same_columns_as(right):
            weights = weights * left.terms[0].weights * right.terms[0].weights
            left = right = Formula(size, ZERO, (Terms(None, left.terms[0].columns, ONE),))
        return Formula(size, ZERO, (), (Products(np.arange(size), weights, left, right),))

    def _same_columns_as(self, other: Formula) -> bool:
        plain = all(
            len(f.terms) == 1 and f.terms[0].rows is None and not f.constant.any()
            for f in (self, other)
        )
        return plain and np.array_equal(self.terms[0].columns, other.terms[0].columns)

    def summed(self, groups: Positions, size: int) -> Formula:
        """Row `k` added into row `groups[k]` of a new vector."""
        terms = tuple(
            Terms(groups if t.rows is None else groups[t.rows], t.columns, t.weights)
            for t in self.terms
        )
        products = tuple(
            Products(groups[p.rows], p.weights, p.left, p.right) for p in self.products
        )
        constant = np.bincount(groups, self.offsets(), size) if self.constant.any() else ZERO
        return Formula(size, np.asarray(constant, float), terms, products)

    def matrix(self, width: int) -> csr_array:
        """The linear terms, with repeats added up and zeros left out."""
        shape = (self.size, width)
        if self.terms and all(t.rows is None for t in self.terms):
            count = len(self.terms)
            index = np.int32 if max(width, self.size * count) < 2**31 else np.int64
            columns, weights = np.empty((self.size, count), index), np.empty((self.size, count))
            for k, part in enumerate(self.terms):
                columns[:, k], weights[:, k] = part.columns, part.weights
            starts = np.arange(0, self.size * count + 1, count, dtype=index)
            matrix = csr_array((weights.ravel(), columns.ravel(), starts), shape=shape)
            matrix.sum_duplicates()
        else:
            index = np.int32 if max(shape) < 2**31 else np.int64
            rows, columns, weights = triplets(self.terms, index)
            matrix = csr_array((weights, (rows, columns)), shape=shape)
        matrix.eliminate_zeros()
        return matrix


def triplets(terms: Sequence[Terms], index: type = np.int64) -> tuple[Positions, Positions, Floats]:
    """Rows, columns and weights of all the terms."""
    none = [np.zeros(0, np.int64)]
    return (
        np.concatenate(none + [t.all_rows() for t in terms], dtype=index),
        np.concatenate(none + [t.columns for t in terms], dtype=index),
        np.concatenate([ZERO[:0]] + [np.broadcast_to(t.weights, len(t.columns)) for t in terms]),
    )


def placed(size: int, parts: Sequence[tuple[Positions, Formula | Floats]]) -> Formula:
    """A vector put together from parts, each with the rows that it adds to."""
    total = Formula(size, ZERO)
    for rows, part in parts:
        total = total + Formula.of(part, len(rows)).summed(rows, size)
    return total
