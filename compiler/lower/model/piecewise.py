"""Piecewise-linear functions: an LP where their curvature and use allow, else binaries."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gridlang.compiler.arrays import Domain, Floats, Mask, Positions
from gridlang.compiler.lower.expressions.aggregates import counts_of, side_by_side
from gridlang.compiler.lower.expressions.binding import expand
from gridlang.compiler.lower.expressions.operators import data, numeric
from gridlang.compiler.lower.model.builder import Builder, Source
from gridlang.compiler.lower.model.extrema import note_binaries, wanted_larger
from gridlang.compiler.lower.run_state import current
from gridlang.compiler.lower.scope import Place
from gridlang.compiler.lower.values.formula import ONE, ZERO, Formula, Terms
from gridlang.compiler.lower.values.ragged import runs, starts_of
from gridlang.compiler.lower.values.vectors import Groups, Value, filled
from gridlang.compiler.switches import switches
from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import error

# Of a finer curve, this many segments are rows from the start; the rest wait to be violated.
_EAGER_SEGMENTS = 16
_SLACK = 1e-6


@dataclass(frozen=True, eq=False)
class _Curves:
    """The breakpoints of each row's curve. Segment `k` starts at breakpoint `lefts[k]`."""

    xs: Floats
    ys: Floats
    owners: Positions
    starts: Positions
    lefts: Positions

    @property
    def slopes(self) -> Floats:
        return np.diff(self.ys)[self.lefts] / np.diff(self.xs)[self.lefts]

    @property
    def ends(self) -> tuple[Floats, Floats]:
        return self.xs[self.starts[:-1]], self.xs[self.starts[1:] - 1]


def segments(node: syntax.Call, place: Place) -> Groups:
    low, high, count = np.broadcast_arrays(*(data(place.value(a.value)) for a in node.arguments))
    if not ((count >= 1) & (count == count.round()) & np.isfinite(count + low + high)).all():
        raise error("bad-value", "segments needs finite ends and a whole number of at least 1")
    current().host.check_size(int(count.sum()))
    owners, steps = runs(np.zeros(len(count), np.int64), count.astype(np.int64) + 1)
    points = low[owners] + (high - low)[owners] * (steps / count[owners])
    return Groups(starts_of(owners, len(count)), (points,))


def _breakpoints(node: syntax.Call, place: Place) -> tuple[Floats, Floats, Positions]:
    values = [argument.value for argument in node.arguments[1:]]
    if node.over is not None:
        inner = expand(node.over, place)
        counts_of(inner.owners, place, node)
        columns = [inner.place.frame.all_axes()[-1]] if len(values) == 1 else []
        columns += [inner.place.value(value) for value in values]
        xs, ys = (filled(data(column), inner.place.size) for column in columns)
        return xs, ys, inner.owners
    lists = [place.value(value) for value in values]
    if not all(isinstance(items, list) and 0 < len(items) == len(lists[0]) for items in lists):
        raise error("bad-arguments", "piecewise needs two lists of the same length")
    (xs, owners), (ys, _) = (side_by_side(items, place.size) for items in lists)
    return data(xs), data(ys), owners


def _curves(node: syntax.Call, place: Place) -> _Curves:
    xs, ys, owners = _breakpoints(node, place)
    same, widths = owners[1:] == owners[:-1], np.diff(xs)
    bad = ~np.isfinite(xs + ys)
    bad[1:] |= same & ((widths < 0) | ((widths == 0) & (np.diff(ys) != 0)))
    if bad.any():
        where = place.frame.where(int(owners[bad.argmax()]))
        raise error("bad-value", f"breakpoints must be finite and rise from left to right{where}")
    return _Curves(
        xs, ys, owners, starts_of(owners, place.size), np.flatnonzero(same & (widths > 0))
    )


def piecewise(node: syntax.Call, place: Place) -> Value:
    if not place.size:
        return np.zeros(0)
    x, curves = (
        filled(numeric(place.value(node.arguments[0].value)), place.size),
        _curves(node, place),
    )
    if not isinstance(x, Formula):
        return _interpolated(x, curves, place)
    if x.products:
        raise error("degree", "the argument of piecewise must be linear in the variables")
    source = Source("piecewise", node.span, helper=True)
    return _modelled(place.stage.builder, source, place.frame.domain(), x, curves)


def _interpolated(x: Floats, curves: _Curves, place: Place) -> Floats:
    low, high = curves.ends
    outside = np.maximum(low - x, x - high) > _SLACK * (1 + high - low)
    if outside.any():
        row = int(outside.argmax())
        message = f"{x[row]:g} is outside the breakpoints {low[row]:g} to {high[row]:g}"
        raise error("bad-value", message + place.frame.where(row))
    lefts, owners = curves.lefts, curves.owners[curves.lefts]
    covered = np.clip(x[owners] - curves.xs[lefts], 0, np.diff(curves.xs)[lefts])
    return curves.ys[curves.starts[:-1]] + np.bincount(owners, covered * curves.slopes, len(x))


def _modelled(
    builder: Builder, source: Source, domain: Domain, x: Formula, curves: _Curves
) -> Formula:
    """The helper is the curve, or its negative if it is concave, and so a `max` of lines."""
    size, lefts, slopes = len(domain), curves.lefts, curves.slopes
    owners = curves.owners[lefts]
    bends = np.where(owners[1:] == owners[:-1], np.diff(slopes), 0.0)
    noise = 1e-9 * np.maximum(np.abs(slopes[1:]), np.abs(slopes[:-1]))
    convex = np.bincount(owners[1:], bends < -noise, size) == 0
    concave = np.bincount(owners[1:], bends > noise, size) == 0
    sign = np.where(concave & ~convex, -1.0, 1.0)
    heights = curves.ys * sign[curves.owners]
    low, high = (ufunc.reduceat(heights, curves.starts[:-1]) for ufunc in (np.minimum, np.maximum))
    builder.press(x, True, True)
    x = builder.predictions.written_out(x)
    top = builder.add_helpers(source, domain, low, high)
    builder.add_rows(source, domain, x, *curves.ends, "range")

    def add_segments() -> None:
        rise = slopes * sign[owners]
        level = heights[lefts] - rise * curves.xs[lefts]
        off, rest = _switched_off(builder, x)
        lift = _lifts(rise * rest[owners] + level, owners)
        eager = _eager(owners, size)
        for lazy in (False, True):
            some = np.flatnonzero((convex | concave)[owners] & (eager != lazy))
            rows = owners[some]
            excess = x[rows] * rise[some] - top[rows]
            if off.terms:
                excess = excess + off[rows] * lift[some]
            builder.add_rows(source, domain.select(rows), excess, -np.inf, -level[some], lazy=lazy)

    def make_exact() -> None:
        needed = wanted_larger(builder, top) | ~(convex | concave)
        if needed.any():
            _fill_in_order(builder, source, domain, (x, top * sign), curves, needed)

    # Last of all, when the rows of the implications so far are there to be seen.
    builder.finishers.insert(0, add_segments)
    builder.finishers.append(make_exact)
    return top * sign


def _eager(owners: Positions, size: int) -> Mask:
    counts = np.bincount(owners, minlength=size)
    place_in_curve = np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
    stride = np.where(counts > 2 * _EAGER_SEGMENTS, counts // _EAGER_SEGMENTS, 1)[owners]
    return (place_in_curve % stride == 0) | (place_in_curve == counts[owners] - 1)


def _switched_off(builder: Builder, x: Formula) -> tuple[Formula, Floats]:
    """A formula that is 1 where a binary pins `x` and else 0, and the value that `x` then has."""
    rest = np.zeros(x.size)
    if not builder.integer.any():
        return Formula(x.size, ZERO), rest
    switch, pinned = switches(
        builder.lower, builder.upper, builder.integer, *builder.ordinary_rows()
    )
    matrix = x.matrix(builder.width)
    rows = np.flatnonzero(np.diff(matrix.indptr) == 1)
    rows = rows[switch[matrix.indices[matrix.indptr[rows]]] >= 0]
    columns, weights = matrix.indices[matrix.indptr[rows]], matrix.data[matrix.indptr[rows]]
    rest[rows] = weights * pinned[columns] + x.offsets()[rows]
    off = Formula(len(rows), ONE, (Terms(None, switch[columns], -ONE),))
    return off.summed(rows, x.size), rest


def _lifts(at_rest: Floats, owners: Positions) -> Floats:
    """How far each segment's line lies below its curve at rest, and so may rise when switched off.

    These are the perspective cuts of Frangioni and Gentile. They cut off no integer solution.
    """
    highest = np.full(owners.max(initial=0) + 1, -np.inf)
    np.maximum.at(highest, owners, at_rest)
    lift = highest[owners] - at_rest
    return np.where(lift > 1e-9 * (1 + np.abs(at_rest)), lift, 0.0)


def _fill_in_order(
    builder: Builder,
    source: Source,
    domain: Domain,
    point: tuple[Formula, Formula],
    curves: _Curves,
    needed: np.ndarray,
) -> None:
    """The incremental form: a segment may be entered only when the one before it is full."""
    lefts = curves.lefts[needed[curves.owners[curves.lefts]]]
    owners, rows = curves.owners[lefts], np.flatnonzero(needed)
    share = builder.add_helpers(source, domain.select(owners), 0.0, 1.0)
    for coordinate, values, part in zip(point, (curves.xs, curves.ys), "xy", strict=True):
        reached = (share * np.diff(values)[lefts]).summed(owners, len(domain))
        first = values[curves.starts[:-1]][rows]
        builder.add_rows(
            source, domain.select(rows), (coordinate - reached)[rows], first, first, part
        )
    inner = np.flatnonzero(owners[1:] == owners[:-1])
    if len(inner):
        note_binaries(source)
        joints = domain.select(owners[inner])
        full = builder.add_helpers(source, joints, 0.0, 1.0, integer=True)
        builder.add_rows(source, joints, full - share[inner], -np.inf, 0.0, "full")
        builder.add_rows(source, joints, share[inner + 1] - full, -np.inf, 0.0, "order")
