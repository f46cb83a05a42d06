"""Quadratic rows: cones where they are convex, and an error unless allowed where they are not."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gridlang.compiler.arrays import Domain, Floats, Positions
from gridlang.compiler.lower.model.builder import Builder, Source, multiplied_out
from gridlang.compiler.lower.run_state import current
from gridlang.compiler.lower.values.formula import ONE, ZERO, Formula, Products, Terms, placed
from gridlang.compiler.lower.values.ragged import starts_of
from gridlang.grammar.diagnostics import GridError, error, warning

EIGENVALUE_TOLERANCE = 1e-9


def not_convex(what: str, source: Source) -> GridError:
    hint = "rewrite it as a convex one, or solve with `{ nonconvex }` (SCIP or Gurobi; slow)"
    return error("nonconvex", f"{what} is a non-convex quadratic", source.span, hint)


def add_cones(
    builder: Builder,
    source: Source,
    domain: Domain,
    heads: Sequence[Formula],
    tail: Formula,
    owners: Positions,
    part: str = "",
) -> None:
    """One head: `norm(tail) <= head`. Two: `sum(tail^2) <= u * v`, both at least 0."""
    count = len(domain)
    if not count:
        return
    if len(heads) == 2:
        heads, tail = (heads[0] + heads[1], heads[0] - heads[1]), tail * (2 * ONE)
    order = np.argsort(owners, kind="stable")
    tail_starts = starts_of(owners, count)
    firsts = tail_starts[:-1] + len(heads) * np.arange(count)
    slots = np.empty(len(owners), np.int64)
    slots[order] = np.arange(len(owners)) + len(heads) * (owners[order] + 1)
    parts = [(firsts + k, head) for k, head in enumerate(heads)] + [(slots, tail)]
    entries = builder.predictions.written_out(placed(len(owners) + len(heads) * count, parts))
    sizes = np.diff(tail_starts) + len(heads)
    builder.cones.add(source, domain, entries, sizes, "rotated" if len(heads) == 2 else part)


def add_nonconvex(
    builder: Builder, source: Source, domain: Domain, formula: Formula, lower: float, upper: float
) -> None:
    if not len(domain):
        return
    if not builder.allows_nonconvex:
        raise not_convex(domain.describe(source.name, 0), source)
    start = builder.nonconvex[-1][0].stop if builder.nonconvex else 0
    limits = np.full(len(domain), lower), np.full(len(domain), upper)
    written = builder.predictions.written_out(formula)
    builder.nonconvex.append((source.block(domain, start), written, *limits))


def has_products(formula: Formula) -> np.ndarray:
    found = np.zeros(formula.size, bool)
    for part in formula.products:
        found[part.rows[part.weights != 0]] = True
    return found


def _sorted_products(formula: Formula) -> tuple[list[Products], list[Products]]:
    """The squares that are added, and all other products."""
    squares: list[Products] = []
    others: list[Products] = []
    for part in formula.products:
        added = (part.weights > 0) & part.squares
        for kind, chosen in ((squares, added), (others, ~added & (part.weights != 0))):
            if len(rows := np.flatnonzero(chosen)):
                kind.append(part.select(rows, part.rows[rows]))
    return squares, others


def _roots(formula: Formula, extra: Floats | None = None) -> tuple[Formula, Positions]:
    """What the added squares (and a constant in each row) are squares of, and each one's row."""
    parts = [
        (part.rows, part.left * np.sqrt(part.weights)) for part in _sorted_products(formula)[0]
    ]
    if extra is not None and len(rows := np.flatnonzero(extra > 0)):
        parts.append((rows, Formula(len(rows), np.sqrt(extra[rows]))))
    owners = np.concatenate([np.zeros(0, np.int64), *(rows for rows, _ in parts)])
    slots = np.split(np.arange(len(owners)), np.cumsum([len(rows) for rows, _ in parts]))
    return placed(
        len(owners), [(at, root) for at, (_, root) in zip(slots, parts, strict=False)]
    ), owners


def add_quadratic(builder: Builder, source: Source, domain: Domain, excess: Formula) -> None:
    """`excess <= 0`, each row in the simplest form that fits it."""
    size = excess.size
    others = _sorted_products(excess)[1]
    odd = sum((np.bincount(part.rows, minlength=size) for part in others), np.zeros(size, int))
    varies = (
        np.diff(builder.predictions.written_out(excess.linear_part()).matrix(builder.width).indptr)
        > 0
    )
    live, curved = excess.offsets() > -np.inf, has_products(excess)
    flat = np.flatnonzero(~curved)
    builder.add_rows(source, domain.select(flat), excess[flat].linear_part(), -np.inf, 0.0)

    ball = np.flatnonzero(live & curved & (odd == 0) & ~varies)
    room = -excess.offsets()[ball]
    radius = Formula(len(ball), np.sign(room) * np.sqrt(np.abs(room)))
    add_cones(builder, source, domain.select(ball), [radius], *_roots(excess[ball]), "squared")

    bowl = np.flatnonzero(live & curved & (odd == 0) & varies)
    heads = [-excess[bowl].linear_part(), Formula(len(bowl), ONE)]
    add_cones(builder, source, domain.select(bowl), heads, *_roots(excess[bowl]))

    rest = live & (odd > 0)
    cone = np.flatnonzero(rest & (odd == 1) & ~varies & (excess.offsets() >= 0))
    rest[cone[_add_rotated(builder, source, domain.select(cone), excess[cone])]] = False
    rows = np.flatnonzero(rest)
    if builder.allows_nonconvex:
        add_nonconvex(builder, source, domain.select(rows), excess[rows], -np.inf, 0.0)
    elif len(rows):
        _add_by_eigenvalues(builder, source, domain.select(rows), excess[rows])


def _add_rotated(builder: Builder, source: Source, domain: Domain, excess: Formula) -> Positions:
    """Rows `squares <= u * v` where the factors' sign is clear. Returns those that it took."""
    size = excess.size
    squares, others = _sorted_products(excess)
    u = placed(
        size,
        [(p.rows, p.left * (np.sqrt(np.abs(p.weights)) * -np.sign(p.weights))) for p in others],
    )
    v = placed(size, [(p.rows, p.right * np.sqrt(np.abs(p.weights))) for p in others])
    (u_least, u_most), (v_least, v_most) = builder.interval(u), builder.interval(v)
    positive, negative = (u_least >= 0) | (v_least >= 0), (u_most <= 0) | (v_most <= 0)
    as_written = np.zeros(size, bool)
    for part in others:
        as_written[part.rows] = (part.weights < 0) & (not part.squares)
    as_written &= has_products(Formula(size, ZERO, (), tuple(squares)))
    assumed = as_written & ~positive & ~negative & (not builder.allows_nonconvex)
    if assumed.any():
        member = domain.describe(source.name, int(assumed.argmax()))
        message = f"{member} is read as a cone, which holds both factors at or above 0"
        current().warn(warning("cone-sign", message, source.span, "declare them `>= 0`"))
    rows = np.flatnonzero(positive | negative | assumed)
    sign = np.where(negative & ~positive, -1.0, 1.0)[rows]
    heads = [u[rows] * sign, v[rows] * sign]
    add_cones(
        builder, source, domain.select(rows), heads, *_roots(excess[rows], excess.offsets()[rows])
    )
    return rows


def _add_by_eigenvalues(builder: Builder, source: Source, domain: Domain, excess: Formula) -> None:
    """Rows whose convexity shows only in the numbers, rewritten as sums of squares."""
    written = builder.predictions.written_out(excess)
    linear, (rows, lefts, rights, weights) = multiplied_out(written, builder.width)
    order, starts = np.argsort(rows, kind="stable"), starts_of(rows, excess.size)
    owners: list[int] = []
    terms = []
    for row in range(excess.size):
        own = order[starts[row] : starts[row + 1]]
        columns, at = np.unique(np.concatenate((lefts[own], rights[own])), return_inverse=True)
        matrix = np.zeros((len(columns), len(columns)))
        np.add.at(matrix, tuple(np.split(at, 2)), weights[own])
        values, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
        noise = EIGENVALUE_TOLERANCE * np.abs(values).max(initial=0)
        if values.min(initial=0) < -noise:
            raise not_convex(domain.describe(source.name, row), source)
        for value, vector in zip(values, vectors.T, strict=True):
            if value > noise:
                terms.append((np.full(len(columns), len(owners)), columns, vector * np.sqrt(value)))
                owners.append(row)
    joined = (Terms(*map(np.concatenate, zip(*terms, strict=True))),) if terms else ()
    roots = Formula(len(owners), ZERO, joined)
    squares = Products(np.array(owners, np.int64), np.ones(len(owners)), roots, roots)
    add_quadratic(builder, source, domain, linear + Formula(excess.size, ZERO, (), (squares,)))
