"""From `i in S, j in T if condition` to rows. An equality in the condition becomes a join."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gridlang.compiler.arrays import Domain, Members, Positions, Set
from gridlang.compiler.lower.mentions import DRAWS, mentions
from gridlang.compiler.lower.run_state import current
from gridlang.compiler.lower.scope import Place, Scope
from gridlang.compiler.lower.values.frame import Frame
from gridlang.compiler.lower.values.labels import codes
from gridlang.compiler.lower.values.ragged import entries_of, matches, starts_of
from gridlang.compiler.lower.values.vectors import (
    Groups,
    Objects,
    Tuples,
    Value,
    filled,
    merged,
)
from gridlang.compiler.lower.values.wholes import sorted_domain
from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import GridError, error


@dataclass(frozen=True, eq=False)
class Expansion:
    """The inner rows, in order, and the outer row that each belongs to."""

    place: Place
    owners: Positions

    def __getitem__(self, rows: Positions) -> Expansion:
        return Expansion(self.place[rows], self.owners[rows])


def conjuncts(condition: syntax.Expression | None) -> list[syntax.Expression]:
    if isinstance(condition, syntax.Binary) and condition.operator == "and":
        return conjuncts(condition.left) + conjuncts(condition.right)
    return [] if condition is None else [condition]


def as_groups(collection: Value) -> Groups:
    """Any kind of set, as the members that it has in each row."""
    if isinstance(collection, Groups):
        return collection
    if isinstance(collection, Set):
        collection = Domain((collection,))
    if isinstance(collection, Domain):
        current().host.check_size(len(collection))
        return Groups(np.array([0, len(collection)]), tuple(collection.axes()))
    if not isinstance(collection, Objects):
        raise error("wrong-kind", "a set is needed here")
    if not len(collection):
        return Groups(np.zeros(1, np.int64), (Members(Set("label", ()), np.zeros(0, np.int64)),))
    used = collection.used()
    groups = [as_groups(item) for item in used.items]
    starts = np.concatenate(([0], np.cumsum([group.starts[-1] for group in groups])))
    rows = [np.arange(starts[k], starts[k + 1]) for k in range(len(groups))]
    full = [(r, Tuples(group.parts)) for r, group in zip(rows, groups, strict=True) if len(r)]
    parts = merged(starts[-1], full).parts if full else groups[0].parts
    return Groups(starts, parts)[used.which]


def _members(binder: syntax.Binder, place: Place) -> Groups:
    collection = place.value(binder.collection)
    if isinstance(collection, Set):
        collection = _named(collection, binder)
    groups = as_groups(collection)
    if len(binder.names) > 1 and len(binder.names) != len(groups.parts):
        if groups.starts[-1]:
            message = f"{len(binder.names)} names are bound to members of {len(groups.parts)} parts"
            raise error("index-count", message, binder.span)
        return Groups(groups.starts, groups.parts[:1] * len(binder.names))
    return groups


def _named(collection: Set, binder: syntax.Binder) -> Set:
    """A set written in place, such as `1..5`, is known by its index in results."""
    if collection.name != "label" or len(binder.names) != 1:
        return collection
    return Set(binder.names[0].text, collection.labels)


def _attach(outer: Expansion, names: list[str], groups: Groups, pairs: tuple) -> Expansion:
    rows, entries = pairs
    axes = [lambda part=part: part[entries] for part in groups.parts]
    frame = outer.place.frame[rows].with_axes(names, axes)
    return Expansion(Place(outer.place.scope, frame), outer.owners[rows])


def _product(size: int, groups: Groups) -> tuple[Positions, Positions]:
    if len(groups) != 1:
        return groups.owners(), np.arange(groups.starts[-1])
    count = int(groups.starts[-1])
    current().host.check_size(size * count)
    return np.repeat(np.arange(size), count), np.tile(np.arange(count), size)


def _sides(test: syntax.Expression, own: set[str], others: set[str]) -> tuple | None:
    """The two sides of an equality between this binder's indices alone and none of them."""
    if isinstance(test, syntax.Comparison) and test.operators == ("==",):
        for inner, outer in (test.operands, reversed(test.operands)):
            separate = own & mentions(inner) and not (others & mentions(inner))
            if separate and not own & mentions(outer) and others & mentions(outer):
                return inner, outer
    return None


def _join(place: Place, names: list[str], groups: Groups, equalities: list[tuple]) -> tuple:
    count = int(groups.starts[-1])
    candidates = place.scope.at(Frame(count).with_axes(names, groups.parts))
    inner_key, outer_key = np.zeros(count, np.int64), np.zeros(place.size, np.int64)
    for inner, outer in equalities:
        a, b = codes(candidates.value(inner), place.value(outer))
        width = max(a.max(), b.max()) + 1
        both = np.concatenate((inner_key * width + a, outer_key * width + b))
        inner_key, outer_key = np.split(np.unique(both, return_inverse=True)[1], [count])
    return matches(inner_key, count + place.size, outer_key)


def _filtered(rows: Expansion, tests: list[syntax.Expression]) -> Expansion:
    from gridlang.compiler.lower.expressions.operators import truths

    for test in tests:
        if rows.place.size:
            holds = truths(rows.place.value(test), rows.place.size)
            rows = rows if holds.all() else rows[np.flatnonzero(holds)]
    return rows


def _expand(indexing: syntax.Indexing, place: Place, eager: bool) -> Expansion:
    """With `eager`, each test is applied as soon as its indices are bound."""
    rows = Expansion(place, np.arange(place.size))
    waiting = conjuncts(indexing.condition)
    for number, binder in enumerate(indexing.binders):
        names = [name.text for name in binder.names]
        later = {name.text for other in indexing.binders[number + 1 :] for name in other.names}
        ready = [test for test in waiting if eager and not (later | DRAWS) & mentions(test)]
        waiting = [test for test in waiting if not any(test is other for other in ready)]
        groups = _members(binder, rows.place)
        others = set(rows.place.frame.indices) - set(names)
        joinable = len(groups) == 1 and groups.starts[-1] and rows.place.size
        sides = [_sides(test, set(names), others) if joinable else None for test in ready]
        if any(sides):
            pairs = _join(rows.place, names, groups, [pair for pair in sides if pair])
        else:
            pairs = _product(rows.place.size, groups)
        rest = [test for test, pair in zip(ready, sides, strict=True) if not pair]
        rows = _filtered(_attach(rows, names, groups, pairs), rest)
    return _filtered(rows, waiting)


def _expand_safely(indexing: syntax.Indexing, place: Place) -> Expansion:
    try:
        return _expand(indexing, place, eager=True)
    except GridError as failure:
        # A test read early may have run past the one that guards it: take them as written.
        if len(conjuncts(indexing.condition)) < 2:
            raise
        try:
            return _expand(indexing, place, eager=False)
        except GridError:
            raise failure from None


def expand(indexing: syntax.Indexing, place: Place) -> Expansion:
    """Worked out once for each distinct value of the outer indices that it mentions."""
    narrow, which = place.narrowed(indexing)
    inner = _expand_safely(indexing, narrow)
    if which is None:
        return inner
    starts = starts_of(inner.owners, narrow.size)
    current().host.check_size(int(np.diff(starts)[which].sum()))
    owners, entries = entries_of(starts, which)
    source, skipped, outer = inner.place.frame, len(narrow.frame.axes), place.frame[owners]
    axes = [lambda k=k: source.axis(k)[entries] for k in range(skipped, len(source.axes))]
    shift = len(outer.axes) - skipped
    bound = {
        n: tuple(k + shift for k in ks) for n, ks in source.indices.items() if ks[0] >= skipped
    }
    frame = Frame(len(owners), [*outer.axes, *axes], {**outer.indices, **bound})
    return Expansion(Place(place.scope, frame), owners)


def declared(indexing: syntax.Indexing | None, scope: Scope) -> tuple[Domain, Place]:
    """The members that a declaration has, and a place with one row for each, in their order."""
    if indexing is None:
        return Domain(), scope.at()
    if plain := _plain_product(indexing, scope):
        return plain
    place = expand(indexing, scope.at()).place
    axes = [filled(axis, place.size) for axis in place.frame.all_axes()]
    domain, order = sorted_domain(axes, place.size)
    return domain, place if order is None else place[order]


def _plain_product(indexing: syntax.Indexing, scope: Scope) -> tuple[Domain, Place] | None:
    """The common case needs no vector as long as the product."""
    names = {name.text for binder in indexing.binders for name in binder.names}
    if indexing.condition or not all(
        isinstance(b.collection, syntax.Name) and b.collection.text not in names
        for b in indexing.binders
    ):
        return None
    sets = [scope.at().value(binder.collection) for binder in indexing.binders]
    if not all(isinstance(axis, Set) for axis in sets):
        return None
    current().host.check_size(int(np.prod([len(axis) for axis in sets], dtype=float)))
    domain = Domain(tuple(_named(axis, b) for axis, b in zip(sets, indexing.binders, strict=True)))
    indices = {b.names[0].text: (k,) for k, b in enumerate(indexing.binders) if b.names}
    return domain, scope.at(Frame.over(domain, indices))
