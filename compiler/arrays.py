"""Labelled values: ordered sets, the members of a product of sets, and arrays over them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridlang.grammar.diagnostics import GridError, error

Label = int | float | str | datetime
Floats = NDArray[np.float64]
Positions = NDArray[np.int64]
Mask = NDArray[np.bool_]


def show_label(label: Label) -> str:
    if isinstance(label, datetime):
        return label.isoformat(" ", "seconds" if label.second else "minutes")
    return str(label)


def show_labels(labels: Iterable[Label], most: int = 8) -> str:
    shown = [show_label(label) for label in labels]
    rest = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest


class Set:
    """Distinct labels in order. Two sets meet by label, never by position or identity.

    `origin` names the set that this one was first drawn from, itself by default. Members of a
    set whose origin is a network's (`"Gen"`) have that set's attributes.
    """

    def __init__(
        self,
        name: str,
        labels: Iterable[Label],
        origin: str | None = None,
        parent: Set | None = None,
    ) -> None:
        self.name = name
        self.labels = tuple(labels)
        self.origin = origin or name
        self.parent = parent

    def __len__(self) -> int:
        return len(self.labels)

    def __repr__(self) -> str:
        return f"{self.name} = {{{show_labels(self.labels)}}}"

    @cached_property
    def position(self) -> dict[Label, int]:
        return {label: at for at, label in enumerate(self.labels)}

    @cached_property
    def numbers(self) -> Floats:
        """Each label as a number, NaN for one that is not."""
        return np.array(
            [label if isinstance(label, int | float) else np.nan for label in self.labels], float
        )

    def same_order(self, other: Set) -> bool:
        return self.labels is other.labels or self.labels == other.labels

    def find(self, labels: Sequence[Label]) -> Positions:
        """Where each label stands in this set, -1 for one that is not in it."""
        position = self.position
        return np.fromiter((position.get(label, -1) for label in labels), np.int64, len(labels))

    def subset(self, positions: Positions, name: str | None = None) -> Set:
        labels = (self.labels[at] for at in positions.tolist())
        return Set(name or self.name, labels, self.origin, self.root)

    @property
    def root(self) -> Set:
        """The whole set that this one was drawn from."""
        return self if self.parent is None else self.parent


@dataclass(frozen=True, eq=False)
class Members:
    """A vector of labels, held as positions in a set."""

    set: Set
    positions: Positions

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, rows: Any) -> Members:
        return Members(self.set, self.positions[rows])

    def labels(self) -> list[Label]:
        return [self.set.labels[at] for at in self.positions.tolist()]

    def within(self, other: Set) -> Positions:
        """The same labels as positions in `other`, -1 for those that are not in it."""
        if self.set.same_order(other):
            return self.positions
        if len(self) < len(self.set):
            return other.find(self.labels())
        return other.find(self.set.labels)[self.positions]


@dataclass(frozen=True, eq=False)
class Domain:
    """Some members of a product of sets; also the value of a set of tuples.

    `keys` are their ascending row-major positions in the product, or None for all of it.
    With no sets there is one member, so a scalar is an array too.
    """

    sets: tuple[Set, ...] = ()
    keys: Positions | None = None

    def __len__(self) -> int:
        return math.prod(self.shape) if self.keys is None else len(self.keys)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis) for axis in self.sets)

    def is_product_of(self, sets: Sequence[Set]) -> bool:
        alike = len(sets) == len(self.sets) and all(map(Set.same_order, sets, self.sets))
        return alike and self.keys is None

    def all_keys(self) -> Positions:
        return np.arange(len(self)) if self.keys is None else self.keys

    def axis(self, number: int) -> Members:
        """Each member's label in one of the sets."""
        shape = self.shape
        inner, size = math.prod(shape[number + 1 :]), shape[number]
        if self.keys is None:
            positions = np.tile(np.repeat(np.arange(size), inner), math.prod(shape[:number]))
        else:
            positions = self.keys // max(inner, 1) % max(size, 1)
        return Members(self.sets[number], positions)

    def axes(self) -> list[Members]:
        return [self.axis(number) for number in range(len(self.sets))]

    def key(self, positions: Sequence[Positions]) -> Positions:
        """Row-major keys, from one vector of positions for each set."""
        key = positions[0] if positions else np.zeros(1, np.int64)
        for size, along in zip(self.shape[1:], positions[1:], strict=True):
            key = key * size + along
        return key

    def locate(self, positions: Sequence[Positions]) -> Positions:
        """Which member each row of positions is; -1 for none, and where a position is -1."""
        found = self.key(positions)
        if self.keys is not None:
            if not len(self.keys):
                return np.full(len(found), -1)
            at = np.minimum(np.searchsorted(self.keys, found), len(self.keys) - 1)
            found = np.where(self.keys[at] == found, at, -1)
        for along in positions:
            if len(along) and along.min() < 0:
                found = np.where(along < 0, -1, found)
        return found

    def select(self, which: Mask | Positions) -> Domain:
        return Domain(self.sets, self.all_keys()[which])

    def member(self, number: int) -> tuple[Label, ...]:
        key = number if self.keys is None else int(self.keys[number])
        at = np.unravel_index(key, self.shape) if self.sets else ()
        return tuple(axis.labels[i] for axis, i in zip(self.sets, at, strict=True))

    def describe(self, name: str, number: int) -> str:
        """`balance[17, 3]`."""
        labels = ", ".join(map(show_label, self.member(number)))
        return f"{name}[{labels}]" if self.sets else name


@dataclass(frozen=True, eq=False)
class Array:
    """One value for each member of a domain, in base units.

    `values` is a flat vector: floats, truths, `Members`, objects, or inside the compiler an
    expression in variables. Where `missing` is set, a report shows an empty cell, and computing
    with the value raises `why(member number)`. `why` must pickle: workers receive arrays.
    """

    domain: Domain
    values: Any
    missing: Mask | None = None
    why: Callable[[int], GridError] | None = None

    @staticmethod
    def dense(sets: Sequence[Set], values: NDArray[Any]) -> Array:
        domain = Domain(tuple(sets))
        return Array(domain, np.broadcast_to(values, domain.shape).reshape(-1))

    @property
    def sets(self) -> tuple[Set, ...]:
        return self.domain.sets

    def require(self, rows: Positions | None = None, name: str = "the array") -> None:
        """Raise for the first of these members (all by default) that has no value."""
        if self.missing is None:
            return
        absent = np.flatnonzero(self.missing) if rows is None else rows[self.missing[rows]]
        if len(absent):
            if self.why:
                raise self.why(int(absent[0]))
            member = self.domain.describe(name, int(absent[0]))
            raise error("missing-value", f"{member} has no value")

    def positions_in(self, sets: Sequence[Set], name: str) -> list[Positions]:
        """Each member's positions in other sets, one for each of its own."""
        found = []
        for own, target in zip(self.domain.axes(), sets, strict=True):
            positions = own.within(target)
            if len(positions) and positions.min() < 0:
                stray = show_labels(dict.fromkeys(own[positions < 0].labels()))
                raise error("unknown-label", f"{name} has {stray}, not in {target.name}")
            found.append(positions)
        return found

    def grid(self, sets: Sequence[Set] | None = None, name: str = "the array") -> Floats:
        """The numbers as an n-dimensional block over `sets`, NaN for members left out."""
        self.require(name=name)
        target = Domain(tuple(self.sets if sets is None else sets))
        values = self.values
        if isinstance(values, Members):
            values = values.set.numbers[values.positions]
        if self.domain.is_product_of(target.sets):
            return np.asarray(values, float).reshape(target.shape)
        block = np.full(len(target), np.nan)
        block[target.key(self.positions_in(target.sets, name))] = values
        return block.reshape(target.shape)
