"""Binding indices, and the expressions that make sets."""

from __future__ import annotations

from itertools import takewhile
from typing import NamedTuple

from gridlang.compiler.check import demands
from gridlang.compiler.check.scope import Scope, place_of
from gridlang.compiler.check.values import (
    ANY_AXIS,
    UNKNOWN,
    Axes,
    Axis,
    Value,
    joined,
    label,
    listed,
    member_of,
    set_of,
)
from gridlang.compiler.check.wording import counted, quoted
from gridlang.grammar import syntax


class Bound(NamedTuple):
    """The scope inside an indexing, and the sets that it runs over."""

    scope: Scope
    axes: Axes | None


def bind(scope: Scope, indexing: syntax.Indexing | None, *, points: bool = False) -> Bound:
    """`points` allows `v in segments(...)`."""
    if indexing is None:
        return Bound(scope, ())
    inner = scope.nested()
    axes: Axes | None = ()
    seen: set[str] = set()
    for binder in indexing.binders:
        if _is_segments(inner, binder.collection):
            member = _segments(inner, binder.collection, points)
            parts: Axes | None = (ANY_AXIS,)
        else:
            parts = demands.collection(inner, binder.collection).parts
            member = member_of(parts)
        if not isinstance(binder.collection, syntax.Name) and _uses_index(inner, binder.collection):
            inner = inner.given(binder.collection)  # It may be empty, and so act as a filter.
        values = _unpacked(inner, binder, member)
        for name, value in zip(binder.names, values, strict=True):
            _bind_name(inner, name, value, seen)
        axes = joined(axes, parts if len(binder.names) < 2 or values[0].parts else None)
    if indexing.condition is not None:
        demands.condition(inner, indexing.condition)
        inner = inner.given(indexing.condition)
    return Bound(inner, axes)


def _uses_index(scope: Scope, node: syntax.Expression) -> bool:
    return any(isinstance(part, syntax.Name) and scope.is_index(part.text) for part in node.walk())


def varies(scope: Scope, call: syntax.Call) -> bool:
    """Whether it depends on an index that runs over many members here."""
    varying = {name for name, entry in scope.indices().items() if entry.value.varying}
    return bool(varying) and any(
        isinstance(node, syntax.Name) and node.text in varying for node in call.walk()
    )


def _unpacked(scope: Scope, binder: syntax.Binder, member: Value) -> list[Value]:
    count = len(binder.names)
    if count < 2:
        return [member] * count
    if member.parts and len(member.parts) == count:
        return [label(axis) for axis in member.parts]
    if member.parts:
        scope.error(
            "index-count",
            f"a member of {quoted(binder.collection)} has {counted(len(member.parts), 'part')}, "
            f"but {count} are named",
            binder,
            "name one index for each part; a set of pairs from data is declared `set S in A * B`",
        )
    return [member_of(None)] * count


def _bind_name(scope: Scope, name: syntax.Name, value: Value, seen: set[str]) -> None:
    outer = scope.names.get(name.text)
    if name.text in seen:
        message = f"the index `{name.text}` is bound twice"
        scope.error("duplicate-name", message, name, "give the second one another name")
        value = member_of(None)
    elif outer and outer.role == "index":
        where = place_of(outer.symbol.span, name.span)
        message = f"this `{name.text}` hides the index `{name.text}` of {where}"
        scope.report("shadowed-index", message, name.span, "give it another name", "warning")
        scope.context.used.add(outer.symbol.span)
    seen.add(name.text)
    scope.context.index_names.add(name.text)
    scope.names[name.text] = scope.entry(name, "index", value._replace(varying=True))


def _is_segments(scope: Scope, node: syntax.Expression) -> bool:
    called = isinstance(node, syntax.Call) and node.function.text == "segments"
    entry = scope.names.get("segments")
    return called and not (entry and entry.role == "function")


def _segments(scope: Scope, call: syntax.Expression, points: bool) -> Value:
    assert isinstance(call, syntax.Call)
    if len(call.arguments) != 3 or call.over or any(a.name for a in call.arguments):
        hint = "write `segments(low, high, count)`"
        return scope.error("bad-arguments", "`segments` takes three arguments", call, hint)
    if not points:
        message = "`segments` gives numbers, which cannot index a declaration"
        return scope.error("misplaced", message, call, "use it after `for`, or index by a range")
    low, high, count = (argument.value for argument in call.arguments)
    ends = []
    for node in (low, high):
        value = demands.single(scope, node, demands.number(scope, node))
        ends.append((node, demands.as_data(scope, node, value, "a breakpoint")))
    demands.pure(scope, count, "the number of segments")
    return Value("number", unit=demands.common_unit(scope, *ends))


def warn_of_unused(scope: Scope, indexing: syntax.Indexing | None, consequence: str) -> None:
    for binder in indexing.binders if indexing else ():
        if binder.names and not any(name.span in scope.context.used for name in binder.names):
            name = binder.names[0]
            hint = f"use `{name.text}` in a subscript, or remove it"
            message = f"the index `{name.text}` is never used, so {consequence}"
            scope.report("unused-index", message, name.span, hint, "warning")


def _written(node: syntax.Expression, axis: Axis) -> Axis:
    name = quoted(node).strip("`")
    return axis._replace(name=name, root=name, origin="written", exact=True)


def of_range(scope: Scope, node: syntax.Range) -> Value:
    ends = [(end, scope.infer(end)) for end in (node.first, node.last)]
    if all(value.kind in ("label", "text") and value.axis.holds != "number" for _, value in ends):
        known = [parts[0] for end in ends if (parts := parts_of(scope, *end)) and parts[0].name]
        if known:
            return set_of((known[0].narrowed() if known[0] == known[-1] else ANY_AXIS,))
    first, last = (demands.as_pure(scope, *end, "the end of a range").constant for end in ends)
    labels = None
    if isinstance(first, float) and isinstance(last, float):
        first, last = round(first, 9), round(last, 9)
        if not (first.is_integer() and last.is_integer()):
            message = f"the ends of {quoted(node)} are not whole numbers"
            scope.error("wrong-kind", message, node, "list other numbers in braces: `{0.5, 1.5}`")
            return set_of((ANY_AXIS,))
        labels = range(int(first), int(last) + 1)
    return set_of((_written(node, Axis("", holds="number", labels=labels)),))


def parts_of(scope: Scope, node: syntax.Expression, value: Value) -> Axes | None:
    """The sets that a would-be member is from."""
    value = demands.as_data(scope, node, demands.single(scope, node, value), "a label")
    if value.kind in ("label", "tuple"):
        return value.parts
    if value.kind == "unknown":
        return None
    if value.kind not in ("number", "text", "truth"):
        demands.wrong_kind(scope, node, value, "a label", "use an index, a number or text")
        return None
    if value.unit and value.unit.dimension:
        message = f"{quoted(node)} is in {value.unit}, but a label has no unit"
        hint = f"use the plain number, and multiply by `1 {value.unit}` where it is a quantity"
        scope.error("unit-mismatch", message, node, hint)
        return None
    known = value.constant is not None and _is_literal(node)
    labels = frozenset([value.constant]) if known and value.constant is not None else None
    return (Axis("", "", "written", "text" if value.kind == "text" else "number", labels),)


def _is_literal(node: syntax.Expression) -> bool:
    return isinstance(node, syntax.Number | syntax.Text) or (
        isinstance(node, syntax.Unary) and isinstance(node.operand, syntax.Number)
    )


def of_tuple(scope: Scope, node: syntax.Tuple) -> Value:
    values = [scope.infer(item) for item in node.items]
    parts: Axes | None = ()
    for item, value in zip(node.items, values, strict=True):
        parts = joined(parts, parts_of(scope, item, value))
    return member_of(parts)._replace(varying=any(value.varying for value in values))


def either(first: Axis, second: Axis) -> Axis:
    """The set that a member of one or the other is from."""
    if first == second:
        return first
    holds = first.holds if first.holds == second.holds else ""
    listed_both = isinstance(first.labels, frozenset) and isinstance(second.labels, frozenset)
    labels = frozenset([*(first.labels or ()), *(second.labels or ())]) if listed_both else None
    if first.root == second.root or first.origin == second.origin == "written":
        return first._replace(holds=holds, labels=labels, exact=False)
    return ANY_AXIS._replace(holds=holds)


def of_literal(scope: Scope, node: syntax.SetLiteral) -> Value:
    values = [scope.infer(item) for item in node.items]
    members = (parts_of(scope, *item) for item in zip(node.items, values, strict=True))
    known = [parts or () for parts in takewhile(bool, members)]
    if not values or len(known) < len(values):
        return set_of(None)
    if len({len(parts) for parts in known}) > 1:
        message = "the members of this set do not all have the same number of parts"
        scope.error("index-count", message, node, "write each member as a tuple of one length")
        return set_of(None)
    refuse_repeats(scope, node.items, known)
    return set_of(tuple(_column(node, column) for column in zip(*known, strict=True)))


def _column(node: syntax.SetLiteral, axes: Axes) -> Axis:
    merged = axes[0]._replace(labels=None)
    for axis in axes[1:]:
        merged = either(merged, axis._replace(labels=None))
    if merged.origin != "written":
        return merged.narrowed()
    if all(isinstance(axis.labels, frozenset) for axis in axes):
        merged = merged._replace(labels=frozenset(x for axis in axes for x in axis.labels or ()))
    return _written(node, merged)


def refuse_repeats(scope: Scope, nodes: tuple[syntax.Expression, ...], members: list[Axes]) -> None:
    seen = set()
    for node, parts in zip(nodes, members, strict=True):
        if parts and all(axis.labels and not axis.name for axis in parts):
            if parts in seen:
                scope.error(
                    "duplicate-label", f"{quoted(node)} is listed twice", node, "remove one"
                )
            seen.add(parts)


def of_builder(scope: Scope, node: syntax.SetBuilder) -> Value:
    inner, parts = bind(scope, node.over, points=node.element is not None)
    if node.element is not None:
        parts = parts_of(inner, node.element, inner.infer(node.element))
    if parts is None:
        return set_of(None)
    return set_of(tuple(a.narrowed() if a.name else _written(node, a) for a in parts))


def combine_sets(scope: Scope, node: syntax.Binary, left: Value, right: Value) -> Value:
    sides = ((node.left, left), (node.right, right))
    for operand, value in sides:
        if value.kind != "set":
            hint = "put a member in braces, `S - {x}`, or use `count(S)` for the size of a set"
            return demands.wrong_kind(scope, operand, value, "a set", hint)
        if demands.single(scope, operand, value) is UNKNOWN:
            return UNKNOWN
    if node.operator == "*":
        return set_of(joined(left.parts, right.parts))
    if left.parts is None or right.parts is None:
        return set_of(None)
    if len(left.parts) != len(right.parts):
        message = f"members of {listed(left.parts)} and of {listed(right.parts)} differ in length"
        return scope.error("set-mismatch", message, node, "combine sets of one kind of member")
    merged = left.parts if node.operator == "-" else map(either, left.parts, right.parts)
    return set_of(tuple(axis.narrowed() for axis in merged))
