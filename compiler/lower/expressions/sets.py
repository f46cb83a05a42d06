"""Expressions whose value is a set, and tests of membership."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gridlang.compiler.arrays import Array, Domain, Label, Members, Set, show_label, show_labels
from gridlang.compiler.lower.expressions.binding import as_groups, expand
from gridlang.compiler.lower.run_state import current
from gridlang.compiler.lower.scope import Place
from gridlang.compiler.lower.sweep import for_each
from gridlang.compiler.lower.values.labels import as_members, codes, parts_of, read_as
from gridlang.compiler.lower.values.ragged import runs, starts_of
from gridlang.compiler.lower.values.vectors import (
    Groups,
    Tuples,
    Value,
    array_of,
    filled,
    merged,
    numbers_of,
    take,
)
from gridlang.compiler.lower.values.wholes import opened, rows_in, sorted_domain
from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import error


def as_set(value: Value) -> Set | Domain:
    """One set, where the value is the same in every row."""
    if isinstance(value, Set | Domain):
        return value
    groups = as_groups(value)
    if len(groups.parts) > 1:
        return sorted_domain(groups.parts, int(groups.starts[-1]))[0]
    members = as_members(groups.parts[0])
    return members.set.subset(members.positions)


def listed(collection: Set | Domain) -> Sequence[Label] | Sequence[tuple[Label, ...]]:
    if isinstance(collection, Set):
        return collection.labels
    return list(zip(*(axis.labels() for axis in collection.axes()), strict=True))


def from_labels(labels: Sequence, name: str = "label") -> Set | Domain:
    """A set from labels, or from tuples of them."""
    if not labels or not isinstance(labels[0], tuple):
        return Set(name, labels)
    axes = []
    for number, column in enumerate(zip(*labels, strict=True)):
        part = Set(f"{name}{number + 1}", dict.fromkeys(column))
        axes.append(Members(part, part.find(column)))
    return sorted_domain(axes, len(labels))[0]


def inside(collection: Set | Domain, parent: Set | Domain, name: str) -> Set | Domain:
    """The same members, as part of a parent that must have them all."""
    whole = Domain((parent,)) if isinstance(parent, Set) else parent
    rows = np.zeros(0, np.int64)
    if len(collection):
        parts = as_groups(collection).parts
        if len(parts) != len(whole.sets):
            raise error("index-count", f"the members of {name} must have {len(whole.sets)} parts")
        rows = rows_in(whole, parts)
    if (rows < 0).any():
        members = listed(collection)
        stray = show_labels(str(members[k]) for k in np.flatnonzero(rows < 0).tolist())
        parent_name = " * ".join(axis.name for axis in whole.sets)
        hint = f"{parent_name} has {show_labels(map(str, listed(parent)))}"
        raise error("unknown-label", f"{name} has {stray}, not in {parent_name}", hint=hint)
    return parent.subset(rows, name) if isinstance(parent, Set) else parent.select(np.sort(rows))


def _in_rows(groups: Groups, which: np.ndarray | None) -> Value:
    """One set if there is one row, else a set for each."""
    return as_set(groups) if len(groups) == 1 else groups if which is None else groups[which]


def range_(node: syntax.Range, place: Place) -> Value:
    narrow, which = place.narrowed(node)
    ends = [narrow.value(end) for end in (node.first, node.last)]
    if all(isinstance(end, Members) and np.isnan(end.set.numbers).any() for end in ends):
        along = max((end.set for end in ends), key=len)
        first, last = np.broadcast_arrays(*(read_as(end, along).within(along) for end in ends))
        if min(first.min(initial=0), last.min(initial=0)) < 0:
            raise error("unknown-label", f"both ends of this range must be in {along.name}")
        owners, positions = runs(first, np.maximum(last - first + 1, 0))
        return _in_rows(Groups(starts_of(owners, len(first)), (Members(along, positions),)), which)
    first, last = np.broadcast_arrays(*map(_whole_numbers, ends))
    counts = np.maximum(last - first + 1, 0)
    current().host.check_size(int(counts.sum(dtype=float)))
    current().host.check_size(int(counts.max(initial=0)), "set_size")
    if len(first) == 1:
        return Set("label", range(first[0], last[0] + 1))
    owners, numbers = runs(first, counts)
    return _in_rows(Groups(starts_of(owners, len(first)), (as_members(numbers),)), which)


def _whole_numbers(end: Value) -> np.ndarray:
    numbers = numbers_of(end) if isinstance(end, Members) else end
    if not isinstance(numbers, np.ndarray):
        raise error("wrong-kind", "the ends of a range must be numbers")
    odd = ~(np.abs(numbers) < 2**53) | (np.abs(numbers - np.round(numbers * 1.0)) > 1e-9)
    if odd.any():
        raise error("bad-value", f"a range runs between whole numbers, not {numbers[odd][0]:g}")
    return np.round(numbers * 1.0).astype(np.int64)


def one_label(value: Value) -> Label | tuple[Label, ...]:
    labels = tuple(as_members(part).labels()[0] for part in parts_of(value))
    return labels if isinstance(value, Tuples) else labels[0]


def literal(node: syntax.SetLiteral, place: Place) -> Value:
    if place.indices_of(node):
        count = len(node.items)
        rows = np.arange(place.size) * count
        values = [(rows + k, place.value(item)) for k, item in enumerate(node.items)]
        parts = parts_of(merged(place.size * count, values))
        return _distinct(np.repeat(np.arange(place.size), count), place.size, parts)
    once = place.scope.at()
    labels = [one_label(once.value(item)) for item in node.items]
    if len({len(label) if isinstance(label, tuple) else 0 for label in labels}) > 1:
        raise error("index-count", "the members of a set must all have the same number of parts")
    return from_labels(list(dict.fromkeys(labels)))


def _distinct(owners: np.ndarray, size: int, values: Sequence[Value]) -> Groups:
    parts = [as_members(filled(value, len(owners))) for value in values]
    table = np.column_stack([owners, *(part.positions for part in parts)])
    rows = np.unique(table, axis=0, return_index=True)[1]
    return Groups(starts_of(owners[rows], size), tuple(part[rows] for part in parts))


def builder(node: syntax.SetBuilder, place: Place) -> Value:
    narrow, which = place.narrowed(node)
    inner = expand(node.over, narrow)
    if node.element is None:
        parts = inner.place.frame.all_axes()[len(narrow.frame.axes) :]
        return _in_rows(Groups(starts_of(inner.owners, narrow.size), tuple(parts)), which)
    elements = parts_of(inner.place.value(node.element))
    return _in_rows(_distinct(inner.owners, narrow.size, elements), which)


def combination(node: syntax.Binary, place: Place) -> Value:
    """`A + B`, `A - B` and `A * B`."""
    return for_each(node, place, _combined)


def _combined(node: syntax.Binary, place: Place) -> Set | Domain:
    left, right = as_set(place.value(node.left)), as_set(place.value(node.right))
    if node.operator == "*":
        a, b = (Domain((side,)) if isinstance(side, Set) else side for side in (left, right))
        if a.keys is None and b.keys is None:
            return Domain(a.sets + b.sets)
        current().host.check_size(len(a) * len(b))
        keys = a.all_keys()[:, None] * len(Domain(b.sets)) + b.all_keys()
        return Domain(a.sets + b.sets, keys.ravel())
    if node.operator not in "+-":
        raise error("wrong-kind", f"sets cannot be combined with {node.operator}")
    other = set(listed(right))
    if node.operator == "-":
        kept = np.array([k for k, m in enumerate(listed(left)) if m not in other], np.int64)
        return left.subset(kept) if isinstance(left, Set) else left.select(kept)
    if not len(left) or not len(right):
        return left if len(left) else right
    sides = [Tuples(as_groups(side).parts) for side in (left, right)]
    size = len(left) + len(right)
    both = merged(size, list(zip(np.split(np.arange(size), [len(left)]), sides, strict=True)))
    return as_set(_distinct(np.zeros(size, np.int64), 1, both.parts))


def membership(node: syntax.Membership, place: Place) -> Value:
    domain, (member,) = opened([place.value(node.member)])
    parts, collection = parts_of(member), place.value(node.collection)
    if isinstance(collection, Set | Domain):
        whole = Domain((collection,)) if isinstance(collection, Set) else collection
        found = rows_in(whole, parts) >= 0 if len(whole) else np.zeros(1, bool)
    else:
        groups = filled(as_groups(collection), place.size)
        owners = groups.owners()
        equal = np.ones(len(owners), bool)
        for own, part in zip(groups.parts, parts, strict=True):
            equal &= np.equal(*codes(own, take(part, owners)))
        found = np.bincount(owners[equal], minlength=place.size) > 0
    found = found != node.negated
    return found if domain is None else array_of(domain, found)


def table(node: syntax.Table, place: Place) -> Array:
    """`{"coal": 400}` as an array over its own keys."""
    once = place.scope.at()
    entries = list(_entries(node, once, ()))
    keys = [key for key, _ in entries]
    if len(set(keys)) < len(keys):
        twice = next(key for k, key in enumerate(keys) if key in keys[:k])
        raise error(
            "duplicate-label", f"this table gives {', '.join(map(show_label, twice))} twice"
        )
    if len({len(key) for key in keys}) > 1:
        raise error("index-count", "the keys of a table must all have the same number of parts")
    domain = from_labels(keys)
    assert isinstance(domain, Domain)
    columns = zip(domain.sets, zip(*keys, strict=True), strict=True)
    rows = domain.locate([axis.find(column) for axis, column in columns])
    values = [(rows[k : k + 1], value) for k, (_, value) in enumerate(entries)]
    return array_of(domain, merged(len(keys), values))


def _entries(node: syntax.Table, place: Place, prefix: tuple) -> list[tuple[tuple, Value]]:
    found = []
    for key_node, value in zip(node.keys, node.values, strict=True):
        label = one_label(place.value(key_node))
        key = prefix + (label if isinstance(label, tuple) else (label,))
        if isinstance(value, syntax.Table):
            found += _entries(value, place, key)
        else:
            found.append((key, place.value(value)))
    return found
