"""A lowered model: sparse matrices in base units, with the names and lines that they came from."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal, Protocol

import numpy as np
from scipy.sparse import csr_array

from gridlang.compiler.arrays import Domain, Floats, Mask, Positions, Set
from gridlang.compiler.units import Unit
from gridlang.grammar.diagnostics import Diagnostic, Span

Status = Literal["optimal", "feasible", "infeasible", "unbounded", "error"]


@dataclass(frozen=True, eq=False)
class Block:
    """The consecutive columns, rows or cones that one statement made, one for each member.

    `part` tells apart the blocks of one constraint (`"lower"`, `"upper"`). A `helper` block was
    made by the compiler, as for `abs`; its domain can list a member twice and out of order.
    """

    name: str
    span: Span
    domain: Domain
    start: int
    unit: Unit | None = None
    part: str = ""
    helper: bool = False

    @property
    def stop(self) -> int:
        return self.start + len(self.domain)


def block_of(blocks: tuple[Block, ...], number: int) -> Block:
    return next(block for block in blocks if block.start <= number < block.stop)


def describe(blocks: tuple[Block, ...], number: int) -> str:
    """The user's name for a column, row or cone: `balance[17]`."""
    block = block_of(blocks, number)
    return block.domain.describe(block.name, number - block.start)


@dataclass(frozen=True, eq=False)
class Objective:
    """`linear @ x + x @ quadratic @ x + offset`, with `quadratic` symmetric.

    `convex` says that it curves the right way for its sense.
    """

    name: str
    span: Span
    maximize: bool
    linear: Floats
    quadratic: csr_array | None = None
    offset: float = 0.0
    convex: bool = True
    unit: Unit | None = None

    def value(self, x: Floats) -> float:
        curved = 0.0 if self.quadratic is None else x @ (self.quadratic @ x)
        return float(self.linear @ x + curved + self.offset)


@dataclass(frozen=True, eq=False)
class Cones:
    """Cone `k` holds the entries `starts[k]:starts[k + 1]` of `matrix @ x + constant`.

    Second-order: the first entry is at least the norm of the rest; `a^2 <= u * v` arrives as
    `(u + v, u - v, 2 a)`. Semidefinite: the entries are the upper triangle, column by column and
    unscaled, of a real symmetric matrix; a Hermitian one arrives as `[[re, -im], [im, re]]`.
    """

    matrix: csr_array
    constant: Floats
    starts: Positions
    blocks: tuple[Block, ...] = ()

    def __len__(self) -> int:
        return len(self.starts) - 1


@dataclass(frozen=True, eq=False)
class QuadraticRows:
    """Non-convex rows `lower <= matrix @ x + products <= upper`.

    Product `k` adds `weight[k] * x[left[k]] * x[right[k]]` to row `row[k]`.
    """

    matrix: csr_array
    row: Positions
    left: Positions
    right: Positions
    weight: Floats
    lower: Floats
    upper: Floats
    blocks: tuple[Block, ...] = ()


class LazyRows(Protocol):
    """Rows `lower <= activity <= upper` that are dense or many, and of which few bind."""

    lower: Floats
    upper: Floats
    blocks: tuple[Block, ...]

    def activity(self, x: Floats, rows: Positions | None = None) -> Floats:
        """The rows' values at `x`. Only the columns that these rows can touch matter."""

    def expand(self, rows: Positions) -> tuple[csr_array, Floats, Floats]:
        """The rows written out as ordinary ones: matrix, lower and upper limits."""

    def extent(self, tags: Positions, rows: Positions | None = None) -> tuple[Positions, Positions]:
        """For each row, the least and greatest tag of a column that it can touch.

        Negative tags are passed over; a row that touches no other gets -1 for both.
        """

    def links(self) -> csr_array:
        """A sparse pattern whose rows join the same columns as these rows do."""


@dataclass(frozen=True, eq=False)
class Problem:
    """`objectives` are in order of priority: each later one breaks the ties of those before.

    There may be none. `default` is each column's value outside a phase, NaN for a helper column.
    `start` is a point known to be feasible, for a search to improve on.
    """

    lower: Floats
    upper: Floats
    integer: Mask
    matrix: csr_array
    row_lower: Floats
    row_upper: Floats
    objectives: tuple[Objective, ...]
    lazy: LazyRows | None = None
    cones: Cones | None = None
    semidefinite: Cones | None = None
    nonconvex: QuadraticRows | None = None
    default: Floats | None = None
    columns: tuple[Block, ...] = ()
    rows: tuple[Block, ...] = ()
    start: Floats | None = None

    def column_positions(self, along: Set) -> Positions:
        """Each column's position in a set such as `Hour`, -1 for a column that has none."""
        found = np.full(len(self.lower), -1)
        for block in self.columns:
            for number, axis in enumerate(block.domain.sets):
                if axis.origin == along.origin:
                    found[block.start : block.stop] = block.domain.axis(number).within(along)
        return found


@dataclass(frozen=True, eq=False)
class Phase:
    """Solve in windows of `time`: rolling ones of `length`, or the runs of `chosen` members."""

    time: Set
    span: Span
    length: int = 0
    overlap: int = 0
    chosen: Mask | None = None
    reach: int = 0


@dataclass(frozen=True)
class Settings:
    """`solver` None leaves the choice to gridlang. `time_limit` is in seconds, `gap` relative."""

    solver: str | None = None
    time_limit: float | None = None
    gap: float | None = None
    options: dict[str, object] = field(default_factory=dict)
    duals: bool = False


@dataclass(frozen=True, eq=False)
class Answer:
    """`x` is there when the status is `optimal` or `feasible`.

    `duals` has the first objective's change per unit added to each row's limits, ordinary rows
    first and lazy ones after; with integers, at their solved values. `unsolved` marks the columns
    of phase windows that had no solution and so keep their defaults.
    """

    status: Status
    x: Floats | None = None
    duals: Floats | None = None
    gap: float = 0.0
    solver: str = ""
    notes: tuple[Diagnostic, ...] = ()
    unsolved: Mask | None = None
