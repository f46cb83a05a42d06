"""Reading a value: by name, by subscript, or with a dot."""

from __future__ import annotations

import math
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np

from gridlang.compiler.arrays import Array, Domain, Members, Positions, Set, show_label, show_labels
from gridlang.compiler.host import Record
from gridlang.compiler.lags import as_choice
from gridlang.compiler.lower.expressions.operators import arithmetic, data
from gridlang.compiler.lower.outcomes import NoSolution
from gridlang.compiler.lower.run_state import current
from gridlang.compiler.lower.scope import Place
from gridlang.compiler.lower.templates import call_for_member
from gridlang.compiler.lower.values.labels import as_members, parts_of, positions_in
from gridlang.compiler.lower.values.ragged import starts_of
from gridlang.compiler.lower.values.vectors import (
    Defaulted,
    Gappy,
    Groups,
    Objects,
    Value,
    contents,
    filled,
    gap,
    gathered,
    lifted,
    merged,
    settled,
    take,
)
from gridlang.compiler.lower.values.wholes import mapped, rows_in
from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import GridError, error

CONSTANTS = {"pi": math.pi, "inf": math.inf, "true": True, "false": False}


def name(node: syntax.Name, place: Place) -> Value:
    text, vocabulary = node.text, current().vocabulary
    if text in place.frame.indices:
        return place.frame.index(text)
    if text in place.scope.names:
        return place.scope.names[text].value()
    if text in CONSTANTS:
        return CONSTANTS[text]
    if text not in vocabulary.sets and text not in vocabulary.values:
        raise error("unknown-name", f"{text} is not declared")
    value = place.scope.network().value(text)
    field = vocabulary.values.get(text)
    if isinstance(value, Domain) and field and field.sets:
        return _indexed_set(value, len(field.sets))
    return value


def _indexed_set(pairs: Domain, width: int) -> Array:
    index, axes = Domain(pairs.sets[:width]), pairs.axes()
    owners = index.key([axis.positions for axis in axes[:width]])
    return Array(index, Groups(starts_of(owners, len(index)), tuple(axes[width:])))


def _own_members(collection: Set) -> Array:
    return Array(Domain((collection,)), Members(collection, np.arange(len(collection))))


def _spelling(node: syntax.Expression) -> str:
    if isinstance(node, syntax.Attribute):
        return f"{_spelling(node.target)}.{node.name.text}"
    if isinstance(node, syntax.Subscript):
        return _spelling(node.target) + "[...]"
    return node.text if isinstance(node, syntax.Name) else "(...)"


@dataclass(frozen=True, eq=False)
class _Key:
    """One subscript: labels, moved by `shift` places along the subscripted array's own set."""

    labels: Value
    shift: np.ndarray | None = None

    def __getitem__(self, rows: Positions) -> _Key:
        return _Key(take(self.labels, rows), take(self.shift, rows))

    def positions(self, along: Set) -> Positions:
        found = positions_in(self.labels, along)
        if self.shift is None:
            return found
        moved = found + self.shift
        moved[(found < 0) | (moved < 0) | (moved >= len(along))] = -1
        if (found < 0).any() and (np.diff(along.numbers) == 1).all():
            # Just outside a run of whole numbers, t - 1 can still mean only one member.
            beyond = positions_in(
                self.labels.set.numbers[self.labels.positions] + self.shift, along
            )
            moved = np.where(found < 0, beyond, moved)
        return moved

    def show(self, row: int) -> str:
        label = show_label(as_members(take(self.labels, np.array([row]))).labels()[0])
        shift = 0 if self.shift is None else int(self.shift[row % len(self.shift)])
        return f"{label} {'+' if shift > 0 else '-'} {abs(shift)}" if shift else label


def _keys(node: syntax.Expression, place: Place) -> list[_Key]:
    if not (isinstance(node, syntax.Binary) and node.operator in "+-"):
        return [_Key(part) for part in parts_of(place.value(node))]
    left, right = _keys(node.left, place)[0], place.value(node.right)
    if not isinstance(left.labels, Members):
        if node.operator == "+" and isinstance(node.left, syntax.Number):
            left, right = _Key(right), left.labels
        if not isinstance(left.labels, Members):
            return [_Key(arithmetic(node.operator, left.labels, right, place))]
    steps = data(right)
    if not np.isfinite(steps).all() or (np.abs(steps - np.round(steps)) > 1e-9).any():
        raise error("bad-value", "a subscript moves by a whole number of members", node.span)
    shift = np.round(np.clip(steps, -1e15, 1e15)).astype(np.int64) * int(node.operator + "1")
    return [_Key(left.labels, shift if left.shift is None else left.shift + shift)]


def subscript(node: syntax.Subscript, place: Place) -> Value:
    if choice := as_choice(node):
        return place.raw(choice)
    target = place.raw(node.target)
    names = [index.text if isinstance(index, syntax.Name) else "" for index in node.indices]
    if isinstance(target, Array) and place.frame.runs_through(target.domain, names):
        # The commonest read of all needs no lookup, and no copy.
        return filled(contents(target, _spelling(node.target)), place.size)
    keys = [key for index in node.indices for key in _keys(index, place)]
    return _read(target, keys, _spelling(node.target), place)


def _read(target: Value, keys: list[_Key], title: str, place: Place) -> Value:
    if isinstance(target, Gappy) and target.missing.all():
        return target
    target = settled(target)
    if isinstance(target, Objects):
        parts = []
        for number in np.unique(target.which):
            rows = np.flatnonzero(target.which == number)
            own = [key[rows] for key in keys]
            parts.append((rows, _read(target.items[number], own, title, place[rows])))
        return merged(len(target), parts)
    if isinstance(target, Set):
        target = _own_members(target)
    if not isinstance(target, Array):
        raise error("index-count", f"{title} takes no subscripts")
    if len(keys) != len(target.sets):
        sets = ", ".join(axis.name for axis in target.sets)
        raise error("index-count", f"{title} needs a subscript for each of {sets}")
    positions = np.broadcast_arrays(
        *(k.positions(s) for k, s in zip(keys, target.sets, strict=True))
    )
    rows = target.domain.locate(positions)
    if not place.size:
        rows = rows[:0]
    if rows.min(initial=0) < 0:
        return _read_outside(target, keys, rows, title, place)
    return filled(contents(target, title), len(target.domain))[rows]


def _read_outside(
    target: Array, keys: list[_Key], rows: Positions, title: str, place: Place
) -> Value:
    inside, outside = np.flatnonzero(rows >= 0), np.flatnonzero(rows < 0)
    rest = target.rest if isinstance(target, Defaulted) else None
    sets = [_parent(s, k) if rest else s for s, k in zip(target.sets, keys, strict=True)]
    found = [
        np.broadcast_to(key[outside].positions(axis), len(outside))
        for key, axis in zip(keys, sets, strict=True)
    ]
    for key, axis, positions in zip(keys, sets, found, strict=True):
        if positions.min() < 0:
            row = int(outside[positions.argmin()])
            raise _not_a_member(title, keys, key, axis, row, place)
    if rest is None:
        member = ", ".join(key.show(int(outside[0])) for key in keys)
        message = f"{title}[{member}] does not exist{place.frame.where(int(outside[0]))}"
        hint = f"the declaration of {title} leaves it out: use the same filter here"
        raise error("outside-set", message, hint=hint)
    labels = [Members(axis, positions) for axis, positions in zip(sets, found, strict=True)]
    if (rows_in(target.domain, labels) >= 0).any():
        message = f"a step along {title}'s own set is unclear from a member outside it"
        raise error("outside-set", message, hint=f"declare {title} over the whole set")
    own = take(contents(target, title), rows[inside])
    return merged(len(rows), [(inside, own), (outside, rest(labels))])


def _parent(axis: Set, key: _Key) -> Set:
    """A set that was listed, or came from data, has for parent an index's set that holds it all."""
    wider = key.labels.set.root if isinstance(key.labels, Members) else axis.root
    holds_all = len(wider) > len(axis.root) and wider.find(axis.labels).min(initial=0) >= 0
    return wider if holds_all else axis.root


def _not_a_member(
    title: str, keys: list[_Key], key: _Key, axis: Set, row: int, place: Place
) -> GridError:
    member = ", ".join(each.show(row) for each in keys)
    message = f"{title}[{member}] is outside the set {axis.name}{place.frame.where(row)}"
    if key.shift is not None:
        end = "first" if key.shift[row % len(key.shift)] < 0 else "last"
        return error("outside-set", message, hint=f"guard it: `if t != {end}({axis.name})`")
    close = get_close_matches(key.show(row), [show_label(label) for label in axis.labels[:5000]], 1)
    if close and isinstance(axis.labels[0], str):
        return error("unknown-label", message, hint=f'did you mean "{close[0]}"?')
    return error("unknown-label", message, hint=f"{axis.name} has {show_labels(axis.labels)}")


def attribute(node: syntax.Attribute, place: Place) -> Value:
    member = node.name.text
    if isinstance(node.target, syntax.Call):
        return member_of(call_for_member(node.target, place, member), member, place)
    return member_of(place.raw(node.target), member, place)


def member_of(target: Value, member: str, place: Place) -> Value:
    if isinstance(target, Gappy):
        present = np.flatnonzero(~target.missing)
        absent = np.flatnonzero(target.missing)
        own = member_of(take(target.values, present), member, place) if len(present) else None
        return merged(len(target), [(present, own), (absent, target[absent])])
    if isinstance(target, Record):
        return lifted(target.member(member))
    if isinstance(target, Objects):
        used = target.used()
        values = [_member_or_gap(item, member, place) for item in used.items]
        return values[0] if len(target) == 1 else gathered(values, used.which)
    if isinstance(target, Set):
        target = _own_members(target)
    if isinstance(target, Array):
        return mapped(target, lambda values: member_of(values, member, place))
    return _network_attribute(as_members(target), member, place)


def _member_or_gap(item: Value, member: str, place: Place) -> Value:
    try:
        return member_of(item, member, place)
    except NoSolution as reason:
        if not reason.in_sweep:
            raise
        return gap(reason)


def _network_attribute(members: Members, member: str, place: Place) -> Value:
    if not len(members):
        return np.zeros(0)
    network, vocabulary = place.scope.network(), current().vocabulary
    kinds = [kind for kind, attributes in vocabulary.sets.items() if member in attributes]
    if members.set.origin in vocabulary.sets:
        kinds = [members.set.origin]
    elif len(kinds) > 1:
        # Labels written in the model belong to whichever set of the network has them.
        kinds = [kind for kind in kinds if members.within(network.value(kind)).min() >= 0] or kinds
    if not kinds or member not in vocabulary.sets[kinds[0]]:
        raise error("unknown-name", f"the members of {members.set.name} have no {member}")
    array = network.attribute(kinds[0], member)
    rows = rows_in(array.domain, [members])
    if rows.min() < 0:
        stray = show_labels(dict.fromkeys(members[rows < 0].labels()))
        hint = "only elements in service are members"
        raise error("unknown-label", f"the network's {kinds[0]} has no {stray}", hint=hint)
    return contents(array, member)[rows]
