"""Labels compare by value: across sets, with numbers, and timestamps with text."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from gridlang.compiler.arrays import Label, Members, Positions, Set
from gridlang.compiler.lower.values.formula import Formula
from gridlang.compiler.lower.values.vectors import Tuples, Value
from gridlang.grammar.diagnostics import error


def number_label(number: float) -> Label:
    # Rounded, so that 0.1 + 0.2 finds the label 0.3.
    number = float(f"{number:.14g}") if abs(number) < 1e14 else number
    return int(number) if number.is_integer() else number


def as_members(value: Value) -> Members:
    if isinstance(value, Members):
        return value
    if isinstance(value, Formula):
        raise error("variable-in-data", "a label cannot depend on a variable")
    if not isinstance(value, np.ndarray):
        raise error("wrong-kind", "a label is needed here")
    numbers, positions = np.unique(value, return_inverse=True)
    labels = [number_label(float(number)) for number in numbers]
    unique = Set("label", dict.fromkeys(labels))
    return Members(unique, unique.find(labels)[positions])


def parts_of(value: Value) -> list[Value]:
    if isinstance(value, Tuples):
        return [inner for part in value.parts for inner in parts_of(part)]
    return [value]


def _is_time(labels: Sequence[Label]) -> bool:
    return bool(labels) and isinstance(labels[0], datetime)


def _as_time(label: Label, among: Set) -> Label:
    if not isinstance(label, str):
        return label
    try:
        moment = datetime.fromisoformat(label)
    except ValueError:
        hint = 'write it as "2026-03-29 14:00"'
        raise error("unknown-label", f'"{label}" is not a timestamp', hint=hint) from None
    times = [time for time in among.labels if isinstance(time, datetime)]
    if moment.tzinfo or times[0].tzinfo is None:
        return moment
    same = [time for time in times if time.replace(tzinfo=None) == moment]
    if len(same) > 1:
        hint = f'add the offset: "{same[0].isoformat(" ", "minutes")}"'
        raise error("unknown-label", f"the clocks show {label} twice", hint=hint)
    nearest = min(times, key=lambda time: abs(time.replace(tzinfo=None) - moment))
    return moment.replace(tzinfo=nearest.tzinfo)


def read_as(members: Members, target: Set) -> Members:
    """Text read as timestamps, where the other side is timestamps."""
    if not _is_time(target.labels) or _is_time(members.set.labels):
        return members
    times = [_as_time(label, target) for label in members.set.labels]
    return Members(Set(members.set.name, times), members.positions)


def positions_in(value: Value, target: Set) -> Positions:
    """Where each label or number stands in `target`, -1 where it is not a member."""
    return read_as(as_members(value), target).within(target)


def codes(left: Value, right: Value, ordered: bool = False) -> tuple[Positions, Positions]:
    """Whole numbers that are equal, or if `ordered` also in order, just as the labels are."""
    a, b = as_members(left), as_members(right)
    a, b = read_as(a, b.set), read_as(b, a.set)
    if not ordered:
        return a.positions, np.where((found := b.within(a.set)) < 0, len(a.set), found)
    try:
        both = Set("label", sorted({*a.set.labels, *b.set.labels}))
    except TypeError:
        message = f"the labels of {a.set.name} and {b.set.name} have no order between them"
        raise error("wrong-kind", message, hint="compare position(i) instead") from None
    return a.within(both), b.within(both)
