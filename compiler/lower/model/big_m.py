"""Rows that hold only when a binary says so, with big-M taken from the bounds."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from gridlang.compiler.arrays import Domain, Floats
from gridlang.compiler.lower.model.builder import Builder, Source
from gridlang.compiler.lower.values.formula import Formula
from gridlang.compiler.problem import describe
from gridlang.grammar.diagnostics import error

_PASSES = 5


def _implied_upper(matrix: csr_array, limit: Floats, lower: Floats, upper: Floats) -> None:
    """Tightens infinite bounds in place, from the rows `matrix @ x <= limit`."""
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    columns, weights = matrix.indices, matrix.data
    least = weights * np.where(weights > 0, lower[columns], upper[columns])
    unbounded = ~np.isfinite(least)
    least = np.where(unbounded, 0.0, least)
    others_bounded = np.bincount(rows, unbounded)[rows] == unbounded
    room = (limit[rows] - (np.bincount(rows, least)[rows] - least)) / weights
    caps, floors = others_bounded & (weights > 0), others_bounded & (weights < 0)
    np.minimum.at(upper, columns[caps], room[caps])
    np.maximum.at(lower, columns[floors], room[floors])


def _implied_bounds(builder: Builder) -> tuple[Floats, Floats]:
    matrix, row_lower, row_upper = builder.ordinary_rows()
    lower, upper = builder.lower.copy(), builder.upper.copy()
    for _ in range(_PASSES if matrix.nnz else 0):
        _implied_upper(matrix, row_upper, lower, upper)
        _implied_upper(-matrix, -row_lower, lower, upper)
    return lower, upper


def add_switched(
    builder: Builder, source: Source, domain: Domain, excess: Formula, off: Formula, part: str
) -> None:
    """`excess <= 0` wherever `off` is 0. Elsewhere `off` is at least 1."""
    live = np.flatnonzero(excess.offsets() > -np.inf)
    excess, off = builder.predictions.written_out(excess[live]), off[live]
    domain, bounds = domain.select(live), (builder.lower, builder.upper)
    most = builder.interval(excess)[1]
    if not np.isfinite(most).all():
        bounds = _implied_bounds(builder)
        most = builder.interval(excess, bounds)[1]
    if not np.isfinite(most).all():
        row = int(np.isfinite(most).argmin())
        terms = excess[np.array([row])].matrix(builder.width)
        ends = np.where(terms.data > 0, bounds[1][terms.indices], bounds[0][terms.indices])
        loose = [describe(tuple(builder.columns), k) for k in terms.indices[np.isinf(ends)][:3]]
        message = f"{domain.describe(source.name, row)} needs a big-M, and nothing bounds "
        hint = "give the variable finite bounds, as tight as you can"
        raise error("no-big-m", message + (", ".join(loose) or "it"), source.span, hint)
    can_fail = np.flatnonzero(most > 0)
    relaxed = excess[can_fail] - off[can_fail] * most[can_fail]
    builder.add_rows(source, domain.select(can_fail), relaxed, -np.inf, 0.0, part)
