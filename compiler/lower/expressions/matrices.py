"""Hermitian matrices written entry by entry: `psd` and `eigenvalues`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gridlang.compiler.arrays import Array, Domain, Positions, Set
from gridlang.compiler.lower.expressions.binding import expand
from gridlang.compiler.lower.expressions.operators import data, numeric
from gridlang.compiler.lower.model.builder import Source
from gridlang.compiler.lower.scope import Place
from gridlang.compiler.lower.values.formula import ONE, Formula, placed
from gridlang.compiler.lower.values.labels import codes
from gridlang.compiler.lower.values.ragged import starts_of
from gridlang.compiler.lower.values.vectors import Objects, Value, filled
from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import error


@dataclass(frozen=True, eq=False)
class _Matrices:
    """One square matrix for each row, entries row by row. `parts` is the real, then imaginary."""

    parts: list[Value]
    owners: Positions
    starts: Positions
    orders: Positions
    mirror: Positions


def _matrices(node: syntax.Call, place: Place) -> _Matrices:
    assert node.over is not None
    inner = expand(node.over, place)
    owners, size = inner.owners, inner.place.size
    starts = starts_of(owners, place.size)
    orders = np.sqrt(np.diff(starts)).round().astype(np.int64)
    axes = inner.place.frame.all_axes()[len(place.frame.axes) :]
    square = len(axes) % 2 == 0 and (orders**2 == np.diff(starts)).all()
    mirror: np.ndarray = np.zeros(0, np.int64)
    if square and size:
        i, j = np.divmod(np.arange(size) - starts[owners], orders[owners])
        mirror = starts[owners] + j * orders[owners] + i
        pairs = zip(axes, axes[len(axes) // 2 :], strict=False)
        square = all(np.array_equal(*codes(row[mirror], column)) for row, column in pairs)
    if not square:
        message = f"{node.function.text} needs a square matrix: `for i in S, j in S`"
        raise error("set-mismatch", message, node.span)
    values = [numeric(inner.place.value(a.value)) if size else ONE for a in node.arguments]
    return _Matrices([filled(value, size) for value in values], owners, starts, orders, mirror)


def add_semidefinite(node: syntax.Call, source: Source, domain: Domain, place: Place) -> None:
    builder, found = place.stage.builder, _matrices(node, place)
    size = len(found.owners)
    parts = [builder.predictions.written_out(Formula.of(part, size)) for part in found.parts]
    if any(part.products for part in parts):
        raise error("degree", "the entries of psd must be linear in the variables", node.span)
    above = np.flatnonzero(found.mirror >= np.arange(size))
    for part, sign, name in zip(parts, (ONE, -ONE), ("symmetric", "antisymmetric"), strict=False):
        builder.press(part, True, True)
        unlike = part[above] - part[found.mirror[above]] * sign
        builder.add_rows(source, domain.select(found.owners[above]), unlike, 0.0, 0.0, name)
    sides = found.orders * len(parts)
    sizes = sides * (sides + 1) // 2
    firsts, pieces = np.cumsum(sizes) - sizes, []
    for order in np.unique(found.orders[found.orders > 0]):
        own = np.flatnonzero(found.orders == order)
        columns, rows = np.tril_indices(order * len(parts))
        slots = firsts[own][:, None] + np.arange(len(rows))
        sources = found.starts[own][:, None] + rows % order * order + columns % order
        real = (rows < order) == (columns < order)
        pieces.append((slots[:, real].ravel(), parts[0][sources[:, real].ravel()]))
        if len(parts) > 1:
            pieces.append((slots[:, ~real].ravel(), -parts[1][sources[:, ~real].ravel()]))
    if len(made := np.flatnonzero(sizes)):
        entries = placed(int(sizes.sum()), pieces)
        builder.semidefinite.add(source, domain.select(made), entries, sizes[made], "")


def eigenvalues(node: syntax.Call, place: Place) -> Objects:
    """For each row, an array of them from the largest down."""
    found = _matrices(node, place)
    entries = sum(data(part) * unit for part, unit in zip(found.parts, (1, 1j), strict=False))
    arrays: list[Array] = []
    for start, order in zip(found.starts, found.orders, strict=False):
        matrix = np.asarray(entries)[start : start + order * order].reshape(order, order)
        if np.abs(matrix - matrix.conj().T).max(initial=0) > 1e-6 * (
            1 + np.abs(matrix).max(initial=0)
        ):
            raise error("bad-value", f"the matrix is not Hermitian{place.frame.where(len(arrays))}")
        values = np.linalg.eigvalsh(matrix)[::-1]
        arrays.append(Array(Domain((Set("Eigenvalue", range(1, order + 1)),)), values))
    return Objects(arrays, np.arange(place.size))
