"""Subscripts: their number, their sets, literal labels and lags."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gridlang.compiler.check import demands
from gridlang.compiler.check.indexing import parts_of
from gridlang.compiler.check.operators import combine
from gridlang.compiler.check.scope import Guard, Scope
from gridlang.compiler.check.values import UNKNOWN, Axes, Axis, Value, described, label, listed
from gridlang.compiler.check.wording import counted, nearest, quoted
from gridlang.grammar import syntax
from gridlang.grammar.syntax import Expression


class Slot(NamedTuple):
    """One subscript. `lag` is how far from the index `node` it reads, if that is a constant."""

    node: Expression
    axis: Axis
    lag: float = 0.0


def of_subscript(scope: Scope, node: syntax.Subscript) -> Value:
    target = scope.infer(node.target)
    read = [_slots(scope, index) for index in node.indices]
    varying = target.varying or any(varies for _, varies in read)
    result = target._replace(axes=(), array=None, constant=None, varying=varying)
    if target.kind == "set" and target.axes == () and target.parts and len(target.parts) == 1:
        result = label(target.axis.narrowed())._replace(varying=varying)
        target = target._replace(axes=target.parts)
    if target.axes == ():
        message = f"{quoted(node.target)} is {described(target)} with no index sets"
        hint = "remove the subscript, or declare it with its sets: `name[Set]`"
        return scope.error("index-count", message, node, hint)
    if target.axes is None or any(slots is None for slots, _ in read):
        return result
    slots = [slot for part, _ in read for slot in part or ()]
    if len(slots) != len(target.axes):
        return _wrong_count(scope, node, target.axes, len(slots))
    fit(scope, slots, target.axes, quoted(node.target))
    for slot, axis in zip(slots, target.axes, strict=True):
        _check_lag(scope, node, slot, axis)
    return result


def _wrong_count(scope: Scope, node: syntax.Subscript, axes: Axes, given: int) -> Value:
    return scope.error(
        "missing-index" if given < len(axes) else "index-count",
        f"{quoted(node.target)} is over {listed(axes)}, so it takes "
        f"{counted(len(axes), 'subscript')}, not {given}",
        node,
        f"give one subscript for each of {listed(axes)}, in that order",
    )


def _slots(scope: Scope, node: Expression) -> tuple[list[Slot] | None, bool]:
    steps: list[syntax.Binary] = []
    base = node
    while isinstance(base, syntax.Binary) and base.operator in "+-":
        steps.insert(0, base)
        base = base.left
    value = scope.infer(base)
    if steps and value.kind == "label":
        return _shifted(scope, base, value, steps)
    for step in steps:
        value = combine(scope, step, value, scope.infer(step.right))
    parts = parts_of(scope, node, value)
    return (None if parts is None else [Slot(node, axis) for axis in parts]), value.varying


def _shifted(
    scope: Scope, base: Expression, value: Value, steps: list[syntax.Binary]
) -> tuple[list[Slot], bool]:
    demands.single(scope, base, value)
    offsets = [demands.pure(scope, step.right, "a lag") for step in steps]
    lag = 0.0
    if all(isinstance(step.right, syntax.Number) for step in steps):
        signs = (1 if step.operator == "+" else -1 for step in steps)
        lag = sum(s * float(o.constant or 0) for s, o in zip(signs, offsets, strict=True))
    varying = value.varying or any(offset.varying for offset in offsets)
    return [Slot(base, value.axis._replace(labels=None), lag)], varying


def fit(scope: Scope, slots: Sequence[Slot], axes: Axes, owner: str) -> None:
    """Each label must be one that its set could hold."""
    if _swapped(slots, axes):
        given = ", ".join(slot.axis.name for slot in slots)
        message = f"{owner} is over {listed(axes)}, but its subscripts are from {given}"
        scope.error("swapped-indices", message, slots[0].node, f"write them as [{listed(axes)}]")
        return
    for slot, axis in zip(slots, axes, strict=True):
        if _is_tested(scope, slot.node):
            continue
        if not slot.axis.name:
            check_label(scope, slot.node, slot.axis, axis)
        elif not demands.related(slot.axis, axis) or _disjoint(slot.axis, axis):
            message = (
                f"{quoted(slot.node)} is from {slot.axis.name}, but {owner} is over {axis.name}"
            )
            scope.error("wrong-set", message, slot.node, _wrong_set_hint(scope, slot, axis))


def _swapped(slots: Sequence[Slot], axes: Axes) -> bool:
    given, wanted = [slot.axis.root for slot in slots], [axis.root for axis in axes]
    if given == wanted or not all(given) or sorted(given) != sorted(wanted):
        return False
    return not all(_within(slot.axis, axis) for slot, axis in zip(slots, axes, strict=True))


def _within(inner: Axis, outer: Axis) -> bool:
    if inner.root == outer.root:
        return True
    if isinstance(inner.labels, range) and isinstance(outer.labels, range):
        return outer.labels.start <= inner.labels.start and inner.labels.stop <= outer.labels.stop
    if isinstance(inner.labels, frozenset) and outer.labels is not None:
        return all(_has(outer, member) for member in inner.labels)
    return False


def _has(axis: Axis, member: float | str) -> bool:
    if isinstance(axis.labels, range):
        return isinstance(member, float) and member.is_integer() and int(member) in axis.labels
    return axis.labels is None or member in axis.labels


def _disjoint(first: Axis, second: Axis) -> bool:
    if first.root == second.root or not (first.labels and second.labels):
        return False
    if isinstance(first.labels, range) and isinstance(second.labels, range):
        starts, stops = (
            (first.labels.start, second.labels.start),
            (first.labels.stop, second.labels.stop),
        )
        return max(starts) >= min(stops)
    few, many = (first, second) if isinstance(first.labels, frozenset) else (second, first)
    return not any(_has(many, member) for member in few.labels or ())


def _wrong_set_hint(scope: Scope, slot: Slot, axis: Axis) -> str:
    if slot.axis.origin == "network" and isinstance(slot.node, syntax.Name):
        for name, field in scope.context.vocabulary.sets.get(slot.axis.root, {}).items():
            if field.kind == "label" and field.of == axis.root:
                return f"did you mean `{slot.node.text}.{name}`?"
    for part, whole in ((slot.axis, axis), (axis, slot.axis)):
        if part.origin == "data":
            declaration = f"set {part.root} in {whole.name}"
            return f"use an index over {axis.name}; or, for a subset, declare `{declaration}`"
    return f"use an index over {axis.name}"


def check_label(scope: Scope, node: Expression, given: Axis, axis: Axis) -> None:
    """A label that is written out must be in a set whose members are written out."""
    for member in given.labels or ():
        if _has(axis, member):
            continue
        shown = f'"{member}"' if isinstance(member, str) else f"{member:g}"
        hint = f"use a member of {axis.name}"
        if isinstance(axis.labels, range):
            hint = f"{axis.name} runs from {axis.labels.start} to {axis.labels.stop - 1}"
        elif meant := nearest(str(member), [x for x in axis.labels or () if isinstance(x, str)]):
            hint = f'did you mean "{meant}"?'
        scope.error("unknown-label", f"{shown} is not a member of {axis.name}", node, hint)


def _conditions(guard: Guard) -> Iterator[Guard]:
    """The guard, split into the parts that it implies."""
    match guard.condition:
        case syntax.Unary(operator="not", operand=operand):
            yield from _conditions(Guard(operand, not guard.holds))
        case syntax.Binary(operator=word, left=left, right=right) if word == (
            "and" if guard.holds else "or"
        ):
            yield from _conditions(Guard(left, guard.holds))
            yield from _conditions(Guard(right, guard.holds))
        case _:
            yield guard


def _is_tested(scope: Scope, node: Expression) -> bool:
    """Whether a guard asks if this label is in some set, or equals another."""
    return any(
        (isinstance(part, syntax.Membership) and part.member == node)
        or (isinstance(part, syntax.Comparison) and _equates(part, node))
        for guard in scope.guards
        for part in guard.condition.walk()
    )


def _equates(test: syntax.Comparison, node: Expression) -> bool:
    plain = all(isinstance(operand, syntax.Name) for operand in test.operands)
    return plain and test.operators == ("==",) and node in test.operands


def _check_lag(scope: Scope, node: syntax.Subscript, slot: Slot, axis: Axis) -> None:
    index = slot.node
    whole = slot.axis.exact and axis.exact and slot.axis.name == axis.name
    if not (slot.lag and whole and isinstance(index, syntax.Name)):
        return
    if index.text not in scope.indices():
        return
    end, other = ("first", "last") if slot.lag < 0 else ("last", "first")
    for guard in (part for whole_guard in scope.guards for part in _conditions(whole_guard)):
        if index in guard.condition.walk() and not _excludes_only(guard, other):
            return
    reach = abs(slot.lag)
    test = f"{index.text} != {end}({axis.name})"
    if reach != 1:
        limit = f"> {reach:g}" if slot.lag < 0 else f"<= count({axis.name}) - {reach:g}"
        test = f"position({index.text}) {limit}"
    scope.error(
        "unguarded-lag",
        f"{quoted(node)} falls outside {axis.name} at its {end} member",
        node,
        f"filter with `if {test}`, or choose a value there with `if ... then ... else ...`",
    )


def _excludes_only(guard: Guard, end: str) -> bool:
    """Whether it says no more than that an index is not at that end of its set."""
    match guard.condition:
        case syntax.Comparison(
            operands=(syntax.Name(), syntax.Call(function=function)), operators=(operator,)
        ) if function.text == end:
            return operator in (("!=", "<", ">") if guard.holds else ("==",))
    return False


def of_membership(scope: Scope, node: syntax.Membership) -> Value:
    member = scope.infer(node.member)
    collection = demands.collection(scope, node.collection)
    slots: Axes | None = None
    if isinstance(node.member, syntax.Tuple) or not member.axes:
        slots = parts_of(scope, node.member, member)
    else:
        parts_of(scope, node.member, member._replace(axes=()))
    if slots and collection.parts and len(slots) != len(collection.parts):
        scope.error(
            "index-count",
            f"members of {quoted(node.collection)} have {counted(len(collection.parts), 'part')}, "
            f"but {quoted(node.member)} has {len(slots)}",
            node,
            "test a tuple with one label for each part, as in `(k, l) in Pair`",
        )
        return UNKNOWN
    varying = member.varying or collection.varying
    return Value("truth", member.axes, sign=1, varying=varying, array=member.array)
