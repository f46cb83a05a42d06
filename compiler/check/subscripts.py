"""Subscripts: their number, their sets, literal labels and lags."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from gridlang.compiler.check import demands
from gridlang.compiler.check.guards import is_tested, overrun
from gridlang.compiler.check.indexing import parts_of
from gridlang.compiler.check.operators import combine
from gridlang.compiler.check.scope import Scope
from gridlang.compiler.check.values import UNKNOWN, Axes, Axis, Value, described, label, listed
from gridlang.compiler.check.wording import counted, nearest, quoted
from gridlang.compiler.lags import as_choice
from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import warning
from gridlang.grammar.syntax import Expression
from gridlang.grammar.unparse import show


class Slot(NamedTuple):
    """One subscript. `lag` is how far from the index `node` it reads, if the text says."""

    node: Expression
    axis: Axis
    lag: int | None = 0


def of_subscript(scope: Scope, node: syntax.Subscript) -> Value:
    if choice := as_choice(node):
        return scope.infer(choice)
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
    if all(
        slot.lag == 0 and slot.axis == axis for slot, axis in zip(slots, target.axes, strict=True)
    ):
        return result
    earlier = len(scope.context.diagnostics)
    fit(scope, [_moved(slot) for slot in slots], target.axes, quoted(node.target))
    if len(scope.context.diagnostics) == earlier:
        for slot, axis in zip(slots, target.axes, strict=True):
            _check_reach(scope, node, slot, axis)
    return result


def _moved(slot: Slot) -> Slot:
    """A lag leads to other labels than those of the index."""
    return slot if slot.lag == 0 else slot._replace(axis=slot.axis._replace(labels=None))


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
    lag = None
    if all(isinstance(step.right, syntax.Number) for step in steps):
        signs = (1 if step.operator == "+" else -1 for step in steps)
        total = sum(s * float(o.constant or 0) for s, o in zip(signs, offsets, strict=True))
        lag = int(total) if total % 1 == 0 else None
    varying = value.varying or any(offset.varying for offset in offsets)
    return [Slot(base, value.axis, lag)], varying


def fit(scope: Scope, slots: Sequence[Slot], axes: Axes, owner: str) -> None:
    """Each label must be one that its set could hold."""
    if _swapped(slots, axes):
        given = ", ".join(slot.axis.name for slot in slots)
        message = f"{owner} is over {listed(axes)}, but its subscripts are from {given}"
        scope.error("swapped-indices", message, slots[0].node, f"write them as [{listed(axes)}]")
        return
    for slot, axis in zip(slots, axes, strict=True):
        if (slot.axis.name and slot.axis.root == axis.root) or is_tested(scope, slot.node):
            continue
        if not slot.axis.name:
            check_label(scope, slot.node, slot.axis, axis)
        elif _disjoint(slot.axis, axis) or not demands.related(slot.axis, axis):
            _wrong_set(scope, slot, axis, owner, _left_out(scope, slots, axis))


def _wrong_set(scope: Scope, slot: Slot, axis: Axis, owner: str, better: str) -> None:
    """Only a warning, once for two sets, where the data may make one a part of the other."""
    message = f"{quoted(slot.node)} is from {slot.axis.name}, but {owner} is over {axis.name}"
    hint = f"write `{better}`" if better else _wrong_set_hint(scope, slot, axis)
    part, whole = (slot.axis, axis) if slot.axis.origin == "data" else (axis, slot.axis)
    if part.origin == "data":
        hint += f"; or, for a subset, declare `set {part.root} in {whole.name}`"
    if better or part.origin != "data":
        scope.error("wrong-set", message, slot.node, hint)
    elif (pair := frozenset([part.root, whole.root])) not in scope.context.doubted:
        scope.context.doubted[pair] = warning("wrong-set", message, slot.node.span, hint)


def _left_out(scope: Scope, slots: Sequence[Slot], axis: Axis) -> str:
    """An index over that set that is bound, but is not among the subscripts."""
    taken = {slot.node.text for slot in slots if isinstance(slot.node, syntax.Name)}
    over_it = (name for name, e in scope.indices().items() if e.value.axis.root == axis.root)
    return next((name for name in over_it if name not in taken), "")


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


def _check_reach(scope: Scope, node: syntax.Subscript, slot: Slot, axis: Axis) -> None:
    if slot.lag is None or not (where := overrun(scope, slot.node, slot.axis, slot.lag, axis)):
        return
    message, index = f"{quoted(node)} falls outside {axis.name} {where}", show(slot.node)
    if not slot.lag:
        scope.error("wrong-set", message, slot.node, f"use an index over {axis.name}")
        return
    reach = abs(slot.lag)
    test = f"{index} != {'first' if slot.lag < 0 else 'last'}({axis.name})"
    if reach != 1:
        limit = f"> {reach}" if slot.lag < 0 else f"<= count({axis.name}) - {reach}"
        test = f"position({index}) {limit}"
    hint = f"filter with `if {test}`, or choose a value there with `if ... then ... else ...`"
    scope.error("unguarded-lag", message, node, hint)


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
    if isinstance(node.collection, syntax.SetLiteral):
        for own, written in zip(slots or (), collection.parts or (), strict=False):
            if own.exact and written.holds == "text":
                check_label(scope, node.collection, written, own)
    varying = member.varying or collection.varying
    return Value("truth", member.axes, sign=1, varying=varying, array=member.array)
