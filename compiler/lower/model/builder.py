"""Collects a model's columns, rows and cones, and joins them into a `Problem`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.sparse import csr_array

from gridlang.compiler.arrays import Domain, Floats, Mask, Positions
from gridlang.compiler.lower.model.predictions import PREDICTED, PredictedRows, Predictions
from gridlang.compiler.lower.values.formula import Formula, pick, triplets
from gridlang.compiler.lower.values.ragged import entries_of
from gridlang.compiler.problem import Block, Cones, Objective, Problem, QuadraticRows
from gridlang.compiler.units import Unit
from gridlang.grammar.diagnostics import Span, error

# The solvers' own tolerance for a row, which a row without variables should share.
_ROW_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Source:
    """The statement or expression that columns and rows are named after."""

    name: str
    span: Span
    unit: Unit | None = None
    helper: bool = False

    def block(self, domain: Domain, start: int, part: str = "") -> Block:
        return Block(self.name, self.span, domain, start, self.unit, part, self.helper)


@dataclass(frozen=True, eq=False)
class RowRange:
    """Where rows went; `kept` are those of the ones offered that were made, None for all."""

    lazy: bool
    start: int
    kept: Positions | None


@dataclass(eq=False)
class _Rows:
    blocks: list[Block] = field(default_factory=list)
    matrices: list[csr_array] = field(default_factory=list)
    predicted: list[csr_array] = field(default_factory=list)
    lower: list[Floats] = field(default_factory=lambda: [np.zeros(0)])
    upper: list[Floats] = field(default_factory=lambda: [np.zeros(0)])

    @property
    def count(self) -> int:
        return self.blocks[-1].stop if self.blocks else 0


@dataclass(eq=False)
class _Cones:
    blocks: list[Block] = field(default_factory=list)
    entries: list[Formula] = field(default_factory=list)
    sizes: list[Positions] = field(default_factory=list)

    def add(
        self, source: Source, domain: Domain, entries: Formula, sizes: Positions, part: str
    ) -> None:
        self.blocks.append(source.block(domain, self.blocks[-1].stop if self.blocks else 0, part))
        self.entries.append(entries)
        self.sizes.append(sizes)

    def joined(self, width: int) -> Cones | None:
        if not self.blocks:
            return None
        matrix = stack([entries.matrix(width) for entries in self.entries], width)
        constant = np.concatenate([entries.offsets() for entries in self.entries])
        if not np.isfinite(constant).all():
            raise error("not-a-number", "a cone has an infinite entry", self.blocks[0].span)
        starts = np.concatenate(([0], np.cumsum(np.concatenate(self.sizes))))
        return Cones(matrix, constant, starts, tuple(self.blocks))


def stack(parts: list[csr_array], width: int) -> csr_array:
    """Leaves the whole as the list's only part. Parts go as they are copied, to spare memory."""
    if len(parts) == 1:
        only = parts[0]
        return csr_array((only.data, only.indices, only.indptr), shape=(only.shape[0], width))
    height, count = sum(part.shape[0] for part in parts), sum(part.nnz for part in parts)
    index = np.int32 if max(width, count) < 2**31 else np.int64
    data, columns, starts = np.empty(count), np.empty(count, index), np.zeros(height + 1, index)
    row = 0
    while parts:
        part = parts.pop(0)
        entries, rows = slice(starts[row], starts[row] + part.nnz), part.shape[0]
        data[entries], columns[entries] = part.data[: part.nnz], part.indices[: part.nnz]
        starts[row + 1 : row + 1 + rows] = part.indptr[1:] + starts[row]
        row += rows
    parts.append(csr_array((data, columns, starts), shape=(height, width)))
    return parts[0]


class Builder:
    """`pushed_up` marks the columns that some row or objective would like larger.

    A helper for `max` needs only its `>=` rows unless it is so marked. `finishers` run last, in
    reverse: they add what depends on the whole model, such as binaries and big-M rows.
    """

    def __init__(self) -> None:
        self.lower, self.upper, self.default = np.zeros(0), np.zeros(0), np.zeros(0)
        self.integer, self.pushed_up = np.zeros(0, bool), np.zeros(0, bool)
        self.columns: list[Block] = []
        self.rows, self.lazy = _Rows(), _Rows()
        self.cones, self.semidefinite = _Cones(), _Cones()
        self.nonconvex: list[tuple[Block, Formula, Floats, Floats]] = []
        self.predictions = Predictions()
        self.finishers: list[Callable[[], None]] = []
        self.allows_nonconvex = False

    @property
    def width(self) -> int:
        return len(self.lower)

    def add_columns(
        self,
        source: Source,
        domain: Domain,
        lower: Floats | float,
        upper: Floats | float,
        integer: bool = False,
        default: Floats | float = np.nan,
    ) -> Block:
        def grown(old: np.ndarray, new: Floats | float) -> np.ndarray:
            return np.concatenate((old, np.broadcast_to(new, len(domain))))

        self.columns.append(source.block(domain, self.width))
        self.lower, self.upper = grown(self.lower, lower), grown(self.upper, upper)
        self.integer, self.default = grown(self.integer, integer), grown(self.default, default)
        self.pushed_up = grown(self.pushed_up, False)
        return self.columns[-1]

    def add_helpers(
        self, source: Source, domain: Domain, lower: Floats | float, upper: Floats | float,
        integer: bool = False,
    ) -> Formula:  # fmt: skip
        block = self.add_columns(replace(source, helper=True), domain, lower, upper, integer)
        return Formula.of_columns(block.start, len(domain))

    def interval(
        self, formula: Formula, bounds: tuple[Floats, Floats] | None = None
    ) -> tuple[Floats, Floats]:
        """The least and greatest value that the columns' bounds allow a linear formula."""
        lower, upper = bounds or (self.lower, self.upper)
        plain, predicted = self.predictions.split(formula)
        matrix = plain.matrix(self.width)
        rows = np.repeat(np.arange(formula.size), np.diff(matrix.indptr))
        ends = matrix.data * lower[matrix.indices], matrix.data * upper[matrix.indices]
        least = np.bincount(rows, np.minimum(*ends), formula.size) + formula.constant
        most = np.bincount(rows, np.maximum(*ends), formula.size) + formula.constant
        open_rows = triplets(predicted.terms)[0]
        least[open_rows], most[open_rows] = -np.inf, np.inf
        return least, most

    def press(self, formula: Formula, down: Mask | bool, up: Mask | bool) -> None:
        """Notes that the model wants the formula's rows small, large or both."""
        if not self.finishers:
            return
        down, up = np.atleast_1d(down), np.atleast_1d(up)
        for part in formula.terms:
            rows = part.all_rows()
            wanted = ((part.weights > 0) & pick(up, rows)) | ((part.weights < 0) & pick(down, rows))
            self.pushed_up[part.columns[wanted & (part.columns < PREDICTED)]] = True
        for product in formula.products:
            falls, rises = pick(down, product.rows), pick(up, product.rows)
            shrinks = np.where(product.weights > 0, falls & ~rises, rises & ~falls)
            for factor in {product.left, product.right}:
                least, most = self.interval(factor)
                one_way = shrinks & product.squares
                self.press(factor, ~(one_way & (most <= 0)), ~(one_way & (least >= 0)))

    def add_rows(
        self,
        source: Source,
        domain: Domain,
        formula: Formula,
        lower: Floats | float,
        upper: Floats | float,
        part: str = "",
        lazy: bool = False,
    ) -> RowRange:
        """`lower <= formula <= upper`, less the rows that cannot fail."""
        lower, upper = (shifted(limit, formula, side) for limit, side in ((lower, -1), (upper, 1)))
        plain, predicted = self.predictions.split(formula)
        matrices = [plain.matrix(self.width)]
        if predicted.terms or lazy:
            matrices.append(predicted.matrix(self.predictions.count))
        # No value of the variables reaches an infinite limit: keep such a row as `0 >= 1`.
        if (hopeless := (lower == np.inf) | (upper == -np.inf)).any():
            matrices = [csr_array(matrix.multiply(~hopeless[:, None])) for matrix in matrices]
            lower, upper = np.where(hopeless, 1.0, lower), np.where(hopeless, np.inf, upper)
            for matrix in matrices:
                matrix.eliminate_zeros()
        empty = np.logical_and.reduce([np.diff(matrix.indptr) == 0 for matrix in matrices])
        idle = empty & (lower <= _ROW_TOLERANCE) & (upper >= -_ROW_TOLERANCE)
        idle |= (lower == -np.inf) & (upper == np.inf)
        kept = np.flatnonzero(~idle) if idle.any() else None
        if kept is not None:
            matrices, lower, upper = [m[kept] for m in matrices], lower[kept], upper[kept]
            domain = domain.select(kept)
        store = self.lazy if len(matrices) > 1 else self.rows
        made = RowRange(store is self.lazy, store.count, kept)
        if len(domain):
            store.blocks.append(source.block(domain, store.count, part))
            store.matrices.append(matrices[0])
            store.predicted += matrices[1:]
            store.lower.append(lower)
            store.upper.append(upper)
        return made

    def ordinary_rows(self) -> tuple[csr_array, Floats, Floats]:
        rows = self.rows
        return (
            stack(rows.matrices, self.width),
            np.concatenate(rows.lower),
            np.concatenate(rows.upper),
        )

    def finish(self) -> None:
        for finisher in reversed(self.finishers):
            finisher()

    def problem(self, objectives: Sequence[Objective]) -> Problem:
        lazy = None
        if self.lazy.blocks:
            lazy = PredictedRows(
                stack(self.lazy.matrices, self.width),
                stack(self.lazy.predicted, self.predictions.count),
                self.predictions,
                np.concatenate(self.lazy.lower),
                np.concatenate(self.lazy.upper),
                tuple(self.lazy.blocks),
            )
        return Problem(
            self.lower,
            self.upper,
            self.integer,
            *self.ordinary_rows(),
            tuple(objectives),
            lazy,
            self.cones.joined(self.width),
            self.semidefinite.joined(self.width),
            self._nonconvex_rows(),
            self.default,
            tuple(self.columns),
            tuple(self.rows.blocks),
        )

    def _nonconvex_rows(self) -> QuadraticRows | None:
        if not self.nonconvex:
            return None
        matrices, products, lowers, uppers = [], [], [], []
        for block, formula, lower, upper in self.nonconvex:
            linear, (rows, *rest) = multiplied_out(formula, self.width)
            matrices.append(linear.matrix(self.width))
            products.append((rows + block.start, *rest))
            lowers.append(shifted(lower, linear, -1))
            uppers.append(shifted(upper, linear, 1))
        row, left, right, weight = map(np.concatenate, zip(*products, strict=True))
        return QuadraticRows(
            stack(matrices, self.width),
            row,
            left,
            right,
            weight,
            lower=np.concatenate(lowers),
            upper=np.concatenate(uppers),
            blocks=tuple(block for block, *_ in self.nonconvex),
        )


def shifted(limit: Floats | float, formula: Formula, side: int) -> Floats:
    """A limit less the formula's constant. No limit on a side stays none."""
    if np.isnan(formula.constant).any():
        raise error("not-a-number", "this subtracts inf from inf, or multiplies it by 0")
    moved: Floats = limit - formula.offsets()
    np.copyto(moved, limit, where=limit == side * np.inf)
    return moved


def multiplied_out(formula: Formula, width: int) -> tuple[Formula, tuple[np.ndarray, ...]]:
    """The linear part, and each product of two columns: rows, lefts, rights and weights."""

    linear, pairs = formula.linear_part(), []
    for part in formula.products:
        left, right = part.left, part.right
        bare = Formula(left.size, np.zeros(1), left.terms)
        cross = bare * right.offsets() + right * left.offsets()
        linear = linear + (cross * part.weights).summed(part.rows, formula.size)
        a, b = left.matrix(width), right.matrix(width)
        owners = np.repeat(np.arange(left.size), np.diff(a.indptr))
        at, entries = entries_of(b.indptr, owners)
        weights = part.weights[owners[at]] * a.data[at] * b.data[entries]
        pairs.append((part.rows[owners[at]], a.indices[at], b.indices[entries], weights))
    none = np.zeros(0, np.int64)
    return linear, tuple(
        map(np.concatenate, zip((none, none, none, none * 1.0), *pairs, strict=True))
    )
