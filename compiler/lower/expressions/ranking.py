"""Picking members of a set: by place, by score, or by a monotone test."""

from __future__ import annotations

from bisect import bisect_left

import numpy as np

from gridlang.compiler.arrays import Domain, Set
from gridlang.compiler.lower.expressions.aggregates import best_rows, counts_of
from gridlang.compiler.lower.expressions.binding import Expansion, as_groups, expand
from gridlang.compiler.lower.expressions.operators import data, one_count, truths
from gridlang.compiler.lower.expressions.sets import as_set
from gridlang.compiler.lower.scope import Place
from gridlang.compiler.lower.sweep import for_each
from gridlang.compiler.lower.values.vectors import Groups, Tuples, Value, contents, filled, settled
from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import error


def _one_or_tuple(parts: list[Value]) -> Value:
    return parts[0] if len(parts) == 1 else Tuples(tuple(parts))


def end_member(node: syntax.Call, place: Place) -> Value:
    """`first` and `last`."""
    collection = place.value(node.arguments[0].value)
    groups = as_groups(collection)
    if not (counts := groups.counts()).all():
        where = place.frame.where(int(counts.argmin()))
        raise error("empty-set", f"{node.function.text} of a set with no members{where}")
    rows = groups.starts[:-1] if node.function.text == "first" else groups.starts[1:] - 1
    return _one_or_tuple([part[rows] for part in groups.parts])


def _scored(node: syntax.Call, place: Place) -> tuple[np.ndarray, np.ndarray, list[Value]]:
    """Scores, the row that each belongs to, and the members that they are scores of."""
    score = node.arguments[-1].value
    if node.over is None:
        array = place.value(score)
        return (
            data(settled(contents(array))),
            np.zeros(len(array.domain), np.int64),
            array.domain.axes(),
        )
    inner: Expansion = expand(node.over, place)
    size = inner.place.size
    scores = filled(data(inner.place.value(score)), size) if size else np.zeros(0)
    return scores, inner.owners, inner.place.frame.all_axes()[len(place.frame.axes) :]


def best_member(node: syntax.Call, place: Place) -> Value:
    """`argmax` and `argmin`."""
    return _best(node, place) if node.over else for_each(node, place, _best)


def _best(node: syntax.Call, place: Place) -> Value:
    scores, owners, members = _scored(node, place)
    sign = 1 if node.function.text == "argmax" else -1
    rows = best_rows(scores * sign, owners, counts_of(owners, place, node))
    return _one_or_tuple([part[rows] for part in members])


def ranked(node: syntax.Call, place: Place) -> Value:
    """`rank` and `top`."""
    return for_each(node, place, _ranked)


def _ranked(node: syntax.Call, place: Place) -> Set | Domain:
    count = one_count(node.arguments[0].value, place) if node.function.text == "top" else None
    if node.over is None and isinstance(
        ordered := place.value(node.arguments[-1].value), Set | Domain | Groups
    ):
        members = list(as_groups(ordered).parts)
        rows = np.arange(len(members[0]))[:count]
    else:
        scores, _, members = _scored(node, place)
        # Scores that differ by rounding alone are ties, so that the order is the same everywhere.
        scale = np.abs(scores[np.isfinite(scores)]).max(initial=0.0) or 1.0
        rows = np.argsort(-np.round(scores / scale, 12), kind="stable")[:count]
    return as_set(Groups(np.array([0, len(rows)]), tuple(part[rows] for part in members)))


def least(node: syntax.Call, place: Place) -> Value:
    return for_each(node, place, _least, "least")


def _least(node: syntax.Call, place: Place) -> Value:
    assert node.over is not None
    test = node.over.condition
    candidates = expand(syntax.Indexing(node.span, node.over.binders, None), place).place

    def passes(row: int) -> bool:
        return test is None or bool(truths(candidates.row_scope(row).at().value(test), 1)[0])

    found = bisect_left(range(candidates.size), True, key=passes)
    if found == candidates.size:
        hint = "test the last member first, and guard this with `if`"
        raise error("empty-set", "no member passes the test of `least`", hint=hint)
    return _one_or_tuple([axis[np.array([found])] for axis in candidates.frame.all_axes()])
