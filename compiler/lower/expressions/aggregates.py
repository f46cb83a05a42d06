"""`sum`, `max` and their kin: over a `for` clause, a whole array, or several arguments."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gridlang.compiler.arrays import Array, Domain, Members, Positions, Set
from gridlang.compiler.lower.expressions.binding import as_groups, expand
from gridlang.compiler.lower.expressions.operators import elementwise, numeric, truths
from gridlang.compiler.lower.model.builder import Source
from gridlang.compiler.lower.model.extrema import greatest, wanted_larger
from gridlang.compiler.lower.model.quadratic import add_cones
from gridlang.compiler.lower.scope import Place
from gridlang.compiler.lower.values.formula import Formula
from gridlang.compiler.lower.values.labels import codes
from gridlang.compiler.lower.values.ragged import starts_of
from gridlang.compiler.lower.values.vectors import (
    Groups,
    Objects,
    Value,
    contents,
    filled,
    merged,
    settled,
    take,
)
from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import error

Reduction = Callable[[Value, Positions, Place, syntax.Call], Value]


def side_by_side(values: list[Value], size: int) -> tuple[Value, Positions]:
    rows = np.arange(size) * len(values)
    joined = merged(size * len(values), [(rows + k, value) for k, value in enumerate(values)])
    return joined, np.repeat(np.arange(size), len(values))


def _entries_of_arrays(value: Array | Objects, size: int) -> tuple[Value, Positions]:
    objects = filled(value, size)
    arrays = [objects.items[number] for number in objects.which]
    owners = np.repeat(np.arange(size), [len(array.domain) for array in arrays])
    starts = starts_of(owners, size)
    parts = [(np.arange(starts[k], starts[k + 1]), contents(a)) for k, a in enumerate(arrays)]
    return settled(parts[0][1] if size == 1 else merged(len(owners), parts)), owners


def collected(node: syntax.Call, place: Place) -> tuple[Value, Positions]:
    """The entries that a call runs over, and the row that each belongs to, ascending."""
    if node.over is None:
        values = [place.value(argument.value) for argument in node.arguments]
        if len(values) == 1 and isinstance(values[0], Set | Groups):
            groups = filled(as_groups(values[0]), place.size)
            return groups.parts[0], groups.owners()
        if len(values) == 1 and isinstance(values[0], Array | Objects):
            return _entries_of_arrays(values[0], place.size)
        return side_by_side(values, place.size)
    inner = expand(node.over, place)
    if not inner.place.size:
        return np.zeros(0), inner.owners
    values = [inner.place.value(argument.value) for argument in node.arguments]
    if len(values) == 1:
        return values[0], inner.owners
    entries, rows = side_by_side(values, inner.place.size)
    return entries, inner.owners[rows]


def aggregate(reduce: Reduction) -> Callable[[syntax.Call, Place], Value]:
    def rule(node: syntax.Call, place: Place) -> Value:
        if node.over is None and len(node.arguments) > 1:
            values = [place.value(argument.value) for argument in node.arguments]
            return elementwise(
                place, values, lambda v, at: reduce(*side_by_side(v, at.size), at, node)
            )
        if not place.size:
            return np.zeros(0)
        narrow, which = place.narrowed(node)
        result = reduce(*collected(node, narrow), narrow, node)
        return result if which is None else take(result, which)

    return rule


def total(values: Value, owners: Positions, place: Place, node: syntax.Call) -> Value:
    numbers = filled(numeric(values), len(owners))
    if isinstance(numbers, Formula):
        return numbers.summed(owners, place.size)
    sums = np.asarray(np.bincount(owners, numbers, place.size), float)
    if np.isnan(sums).any():
        where = place.frame.where(int(np.isnan(sums).argmax()))
        raise error("not-a-number", f"this adds inf to -inf{where}")
    return sums


def counts_of(owners: Positions, place: Place, node: syntax.Call) -> Positions:
    """How many entries each row has, for a function that has no value over none."""
    counts = np.bincount(owners, minlength=place.size)
    if not counts.all():
        message = f"{node.function.text} over no members{place.frame.where(int(counts.argmin()))}"
        raise error("empty-set", message, hint="guard it: `if count(Set) > 0 then ... else ...`")
    return counts


def mean(values: Value, owners: Positions, place: Place, node: syntax.Call) -> Value:
    return total(values, owners, place, node) * (1 / counts_of(owners, place, node))


def best_rows(scores: np.ndarray, owners: Positions, counts: Positions) -> Positions:
    """For each owner, the first entry with its greatest score."""
    tops = np.maximum.reduceat(scores, np.cumsum(counts) - counts)
    rows = np.flatnonzero(scores == tops[owners])
    return rows[np.unique(owners[rows], return_index=True)[1]]


def extreme(values: Value, owners: Positions, place: Place, node: syntax.Call) -> Value:
    name, counts = node.function.text, counts_of(owners, place, node)
    sign, values = np.array([1.0 if name == "max" else -1.0]), filled(values, len(owners))
    if isinstance(values, Members):
        return values[best_rows(codes(values, values, ordered=True)[0] * sign, owners, counts)]
    pieces = numeric(values) * sign
    if not isinstance(pieces, Formula):
        return np.maximum.reduceat(pieces, np.cumsum(counts) - counts) * sign
    source = Source(name, node.span, helper=True)
    return greatest(place.stage.builder, source, place.frame.domain(), pieces, owners) * sign


def count_true(values: Value, owners: Positions, place: Place, node: syntax.Call) -> Value:
    holds = np.bincount(owners, truths(values, len(owners)), place.size)
    if node.function.text == "all":
        return holds == np.bincount(owners, minlength=place.size)
    return holds > 0 if node.function.text == "any" else np.asarray(holds, float)


def count(node: syntax.Call, place: Place) -> Value:
    if node.over is not None and not node.arguments:
        return np.bincount(expand(node.over, place).owners, minlength=place.size) * 1.0
    if node.over is None:
        value = place.value(node.arguments[0].value)
        if isinstance(value, Set | Domain):
            return len(value)
        if isinstance(value, Groups | Objects):
            return as_groups(value).counts() * 1.0
    return aggregate(count_true)(node, place)


def norm(values: Value, owners: Positions, place: Place, node: syntax.Call) -> Value:
    entries = filled(numeric(values), len(owners))
    if not isinstance(entries, Formula):
        return np.sqrt(np.bincount(owners, entries**2, place.size))
    builder, source = place.stage.builder, Source("norm", node.span, helper=True)
    builder.press(entries.times(entries), True, False)
    domain = place.frame.domain()
    length = builder.add_helpers(source, domain, 0.0, np.inf)
    add_cones(builder, source, domain, [length], entries, owners)

    def require_convex_use() -> None:
        if wanted_larger(builder, length).any():
            hint = "a norm can be bounded above or minimised; square both sides for `{ nonconvex }`"
            raise error(
                "nonconvex", "this norm is pushed upwards, which is not convex", node.span, hint
            )

    builder.finishers.append(require_convex_use)
    return length
