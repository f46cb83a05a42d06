"""The values of an expression, one for each row of a frame.

A vector of one entry stands for all rows. Whole things (an `Array`, `Set`, `Domain` or `Record`)
are no vectors: they are the same in every row, or else the items of `Objects`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from gridlang.compiler.arrays import Array, Domain, Label, Mask, Members, Positions, Set
from gridlang.compiler.lower.values.formula import Formula, placed
from gridlang.compiler.lower.values.ragged import entries_of
from gridlang.grammar.diagnostics import GridError, error

Value = Any
Why = Callable[[int], GridError]
FIRST = np.zeros(1, np.int64)


@dataclass(frozen=True, eq=False)
class Tuples:
    parts: tuple[Value, ...]

    def __len__(self) -> int:
        return next((len(part) for part in self.parts if len(part) != 1), 1)

    def __getitem__(self, rows: Positions) -> Tuples:
        return Tuples(tuple(take(part, rows) for part in self.parts))


@dataclass(frozen=True, eq=False)
class Objects:
    """Row `k` holds the whole thing `items[which[k]]`."""

    items: Sequence[Value]
    which: Positions

    def __len__(self) -> int:
        return len(self.which)

    def __getitem__(self, rows: Positions) -> Objects:
        return Objects(self.items, self.which[rows])

    def used(self) -> Objects:
        numbers, which = np.unique(self.which, return_inverse=True)
        return Objects([self.items[number] for number in numbers], which)


@dataclass(frozen=True, eq=False)
class Groups:
    """A set in each row: row `k` has the members `starts[k]:starts[k + 1]` of `parts`."""

    starts: Positions
    parts: tuple[Value, ...]

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, rows: Positions) -> Groups:
        _, entries = entries_of(self.starts, rows)
        starts = np.concatenate(([0], np.cumsum(self.counts()[rows])))
        return Groups(starts, tuple(part[entries] for part in self.parts))

    def counts(self) -> Positions:
        return np.diff(self.starts)

    def owners(self) -> Positions:
        return np.repeat(np.arange(len(self)), self.counts())


@dataclass(frozen=True, eq=False)
class Gappy:
    """Values of which some are missing: they can be named and reported, but not computed with."""

    values: Value
    missing: Mask
    why: Why

    def __len__(self) -> int:
        return len(self.missing)

    def __getitem__(self, rows: Positions) -> Gappy:
        return Gappy(take(self.values, rows), self.missing[rows], Relay(self.why, rows))


@dataclass(frozen=True, eq=False)
class Relay:
    """Why a value is missing, asked of the place that it was copied from."""

    why: Why
    rows: Positions

    def __call__(self, row: int) -> GridError:
        return self.why(int(self.rows[row]))


@dataclass(frozen=True, eq=False)
class Reasons:
    """Why values are missing in a vector made of parts: each row's part, and its row there."""

    whys: Sequence[Why | None]
    part: Positions
    rows: Positions

    def __call__(self, row: int) -> GridError:
        why = self.whys[self.part[row]]
        assert why is not None
        return why(int(self.rows[row]))


@dataclass(frozen=True, eq=False)
class Always:
    reason: GridError

    def __call__(self, row: int) -> GridError:
        return self.reason


@dataclass(frozen=True, eq=False)
class NoValue:
    name: str
    domain: Domain
    hint: str = ""

    def __call__(self, row: int) -> GridError:
        member = self.domain.describe(self.name, row)
        return error("missing-value", f"{member} has no value", hint=self.hint)


@dataclass(frozen=True, eq=False)
class Defaulted(Array):
    """A variable's array, which has `rest(labels)` for the other members of its parent sets."""

    rest: Callable[[Sequence[Members]], Value] | None = None


VECTORS = (np.ndarray, Members, Formula, Tuples, Objects, Groups, Gappy)


def is_vector(value: Value) -> bool:
    return isinstance(value, VECTORS)


def take(value: Value, rows: Positions) -> Value:
    return value[rows] if is_vector(value) and len(value) != 1 else value


def filled(value: Value, size: int) -> Value:
    """The value with an entry of its own for each row."""
    if not is_vector(value):
        return Objects([value], np.zeros(size, np.int64))
    return value if len(value) == size else value[np.zeros(size, np.int64)]


def gap(reason: GridError) -> Gappy:
    return Gappy(np.zeros(1), np.ones(1, bool), Always(reason))


def label_vector(label: Label) -> Members:
    return Members(Set("label", (label,)), FIRST)


def lifted(value: Value) -> Value:
    """A plain Python value, or an array with no sets, as a vector."""
    if isinstance(value, bool | np.bool_):
        return np.array([value])
    if isinstance(value, int | float | np.number):
        return np.array([value], float)
    if isinstance(value, str | datetime):
        return label_vector(value)
    if isinstance(value, Array) and not value.sets:
        return contents(value)
    return value


def contents(array: Array, name: str = "the array") -> Value:
    values = array.values
    if isinstance(values, np.ndarray) and values.dtype.kind in "iu":
        values = values.astype(float)
    if array.missing is None or not array.missing.any():
        return values
    return Gappy(values, array.missing, array.why or NoValue(name, array.domain))


def array_of(domain: Domain, value: Value) -> Array:
    value = filled(value, len(domain))
    if isinstance(value, Gappy):
        return Array(domain, filled(value.values, len(domain)), value.missing, value.why)
    return Array(domain, value)


def settled(value: Value) -> Value:
    """The value made ready to compute with; a missing entry raises its reason."""
    if isinstance(value, Gappy):
        if value.missing.any():
            raise value.why(int(value.missing.argmax()))
        value = value.values
    if isinstance(value, Objects) and len(value) == 1:
        return value.items[value.which[0]]
    return value


def gathered(items: Sequence[Value], which: Positions) -> Value:
    """`items[which]`: one vector if each item is a single value, else `Objects`."""
    if not all(is_vector(item) for item in items):
        return Objects(items, which)
    return merged(len(items), [(np.array([k]), item) for k, item in enumerate(items)])[which]


def common_set(sets: Sequence[Set]) -> Set:
    """A set with all the members of these, in their parent's order where they share one."""
    first = sets[0]
    others = [other for other in sets[1:] if not first.same_order(other)]
    if not others:
        return first
    labels = dict.fromkeys(label for each in (first, *others) for label in each.labels)
    for root in {id(each.root): each.root for each in (first, *others)}.values():
        if len(root) >= len(labels) and (found := root.find(list(labels))).min(initial=0) >= 0:
            return root if len(root) == len(labels) else root.subset(np.sort(found))
    origins = {each.origin for each in (first, *others)}
    return Set(first.name, labels, first.origin if len(origins) == 1 else "label")


def merged(size: int, parts: Sequence[tuple[Positions, Value]]) -> Value:
    """One vector from parts, each with the rows that it fills; together they fill all."""
    parts = [(rows, filled(value, len(rows))) for rows, value in parts if len(rows)]
    if not parts:
        return np.zeros(size)
    values = [value for _, value in parts]
    if any(isinstance(value, Gappy) for value in values):
        return _merged_with_gaps(size, parts)
    if any(isinstance(value, Objects) for value in values):
        return _merged_objects(size, parts)
    if all(isinstance(value, Members) for value in values):
        common = common_set([value.set for value in values])
        return Members(common, _scattered(size, [(r, v.within(common)) for r, v in parts]))
    if all(isinstance(value, Tuples) for value in values):
        width = range(len(values[0].parts))
        return Tuples(tuple(merged(size, [(r, v.parts[k]) for r, v in parts]) for k in width))
    if any(isinstance(value, Groups | Tuples) for value in values):
        return _merged_objects(size, parts)
    parts = [(r, numbers_of(v) if isinstance(v, Members) else v) for r, v in parts]
    if any(isinstance(value, Formula) for value in values):
        return placed(size, [(r, v if isinstance(v, Formula) else v * 1.0) for r, v in parts])
    return _scattered(size, parts)


def _scattered(size: int, parts: Sequence[tuple[Positions, np.ndarray]]) -> np.ndarray:
    whole = np.zeros(size, np.result_type(*{values.dtype for _, values in parts}))
    for rows, values in parts:
        whole[rows] = values
    return whole


def _merged_with_gaps(size: int, parts: Sequence[tuple[Positions, Value]]) -> Gappy:
    missing = np.zeros(size, bool)
    present, absent = [], []
    for rows, value in parts:
        if isinstance(value, Gappy):
            missing[rows] = value.missing
            if value.missing.all():
                absent.append(rows)
                continue
            value = value.values
        present.append((rows, value))
    # A part that is all gap holds any kind of value, so it must not decide the kind of the whole.
    filler = filled(present[0][1], len(present[0][0]))[FIRST] if present else np.zeros(1)
    values = merged(size, present + [(rows, filler) for rows in absent])
    part = _scattered(size, [(rows, np.array([k])) for k, (rows, _) in enumerate(parts)])
    source = _scattered(size, [(rows, np.arange(len(rows))) for rows, _ in parts])
    return Gappy(
        values, missing, Reasons([getattr(v, "why", None) for _, v in parts], part, source)
    )


def _merged_objects(size: int, parts: Sequence[tuple[Positions, Value]]) -> Objects:
    items: list[Value] = []
    which = np.zeros(size, np.int64)
    for rows, value in parts:
        if not isinstance(value, Objects):
            value = Objects([value[FIRST + k] for k in range(len(rows))], np.arange(len(rows)))
        which[rows] = value.which + len(items)
        items.extend(value.items)
    return Objects(items, which)


def numbers_of(members: Members) -> np.ndarray:
    numbers = members.set.numbers[members.positions]
    if np.isnan(members.set.numbers).any() and np.isnan(numbers).any():
        label = members.set.labels[members.positions[np.isnan(numbers).argmax()]]
        hint = "position(i) gives a member's place in its set."
        raise error("not-a-number", f"the label {label} is used as a number", hint=hint)
    return numbers
