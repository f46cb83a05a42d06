"""Whole arrays: combining those whose sets agree, and stacking the members of a sweep."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from gridlang.compiler.arrays import Array, Domain, Members, Positions, Set, show_labels
from gridlang.compiler.lower.values.labels import positions_in
from gridlang.compiler.lower.values.vectors import (
    Gappy,
    Objects,
    Value,
    array_of,
    common_set,
    contents,
    filled,
    is_vector,
    merged,
    settled,
    take,
)
from gridlang.grammar.diagnostics import GridError, error


def sorted_domain(axes: Sequence[Members], size: int) -> tuple[Domain, Positions | None]:
    """The domain of distinct rows of labels, and the order to take them in if it is not theirs."""
    product = Domain(tuple(axis.set for axis in axes))
    whole = np.prod(product.shape, dtype=float)
    if whole > 2**62:
        raise error("too-large", "these sets have too many combinations to number")
    keys = np.broadcast_to(product.key([axis.positions for axis in axes]), size)
    order = None if (keys[1:] > keys[:-1]).all() else np.argsort(keys, kind="stable")
    if size == whole:
        return product, order
    return Domain(product.sets, keys if order is None else keys[order]), order


def array_from(axes: Sequence[Members], values: Value, size: int) -> Array:
    domain, order = sorted_domain(axes, size)
    return array_of(domain, values if order is None else take(values, order))


def rows_in(domain: Domain, labels: Sequence[Value]) -> Positions:
    """Which member of the domain each row of labels is, -1 for none."""
    found = [positions_in(along, own) for along, own in zip(labels, domain.sets, strict=True)]
    return domain.locate(np.broadcast_arrays(*found))


def _names(sets: Sequence[Set]) -> str:
    return "[" + ", ".join(axis.name for axis in sets) + "]"


def _disagreement(array: Array, domain: Domain) -> GridError:
    message = f"arrays over {_names(domain.sets)} and {_names(array.sets)} cannot be combined"
    for own, other in zip(array.sets, domain.sets, strict=False):
        if odd := [label for label in own.labels if label not in other.position] or [
            label for label in other.labels if label not in own.position
        ]:
            message += f": only one has {show_labels(odd)}"
            break
    return error("set-mismatch", message, hint="write the subscripts out, as in a[i] + b[i]")


def on_domain(array: Array, domain: Domain) -> Value:
    """The array's values in the order of a domain that has the same members."""
    own = array.domain
    if len(own.sets) != len(domain.sets) or len(own) != len(domain):
        raise _disagreement(array, domain)
    if all(a.same_order(b) for a, b in zip(own.sets, domain.sets, strict=True)) and (
        own.keys is domain.keys or np.array_equal(own.all_keys(), domain.all_keys())
    ):
        return contents(array)
    rows = rows_in(own, domain.axes())
    if (rows < 0).any():
        raise _disagreement(array, domain)
    return take(contents(array), rows)


def opened(values: Sequence[Value]) -> tuple[Domain | None, list[Value]]:
    """The domain that the whole arrays among the values share, if any; and all as vectors."""
    domain = next((value.domain for value in values if isinstance(value, Array)), None)
    if domain is None:
        return None, list(values)
    if any(is_vector(value) and len(value) != 1 for value in values):
        hint = "give the array its subscripts"
        raise error("missing-index", "a whole array stands beside an indexed value", hint=hint)
    return domain, [settled(on_domain(v, domain)) if isinstance(v, Array) else v for v in values]


def stacked(domain: Domain, value: Value) -> Array:
    """An array with one value for each member; where those are arrays, their sets follow."""
    if isinstance(value, Array):
        value = filled(value, len(domain))
    if not isinstance(value, Objects):
        return array_of(domain, value)
    value = filled(value, len(domain))
    items = [value.items[number] for number in value.which]
    arrays = [item for item in items if isinstance(item, Array)]
    if not arrays:
        return array_of(domain, value)
    width = len(arrays[0].sets)
    if any(len(array.sets) != width for array in arrays):
        raise error("set-mismatch", "the members of this sweep are arrays over different sets")
    inner = Domain(tuple(common_set([a.sets[k] for a in arrays]) for k in range(width)))
    return _joined(domain, inner, items)


def _joined(outer: Domain, inner: Domain, items: Sequence[Value]) -> Array:
    own_keys: dict[int, Positions] = {
        k: inner.key(item.positions_in(inner.sets, "the array"))
        for k, item in enumerate(items)
        if isinstance(item, Array)
    }
    # A member that is a gap has no sets of its own: it is empty wherever another has a value.
    has_gaps = len(own_keys) < len(items)
    anywhere = np.unique(np.concatenate(list(own_keys.values()))) if has_gaps else None
    keys, parts, start = [], [], 0
    for k, (item, key) in enumerate(zip(items, outer.all_keys(), strict=True)):
        if not isinstance(item, Array | Gappy):
            raise error("set-mismatch", "only some members of this sweep are arrays")
        inside = own_keys.get(k, anywhere)
        assert inside is not None
        keys.append(key * len(inner) + inside)
        values = contents(item) if isinstance(item, Array) else item
        parts.append((np.arange(start, start + len(inside)), values))
        start += len(inside)
    loose = Domain(outer.sets + inner.sets, np.concatenate(keys))
    return array_from(loose.axes(), merged(start, parts), start)


def mapped(array: Array, change: Callable[[Value], Value]) -> Array:
    return stacked(array.domain, change(contents(array)))
