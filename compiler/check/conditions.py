"""Comparisons on data, and choices between two values."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

from gridlang.compiler.check import demands
from gridlang.compiler.check.demands import Typed
from gridlang.compiler.check.indexing import either
from gridlang.compiler.check.operators import common_sign
from gridlang.compiler.check.scope import Scope
from gridlang.compiler.check.subscripts import check_label
from gridlang.compiler.check.values import (
    ANY_AXIS,
    SCALARS,
    UNKNOWN,
    Axes,
    Record,
    Value,
    described,
)
from gridlang.compiler.check.wording import quoted
from gridlang.grammar import syntax


def of_comparison(scope: Scope, node: syntax.Comparison) -> Value:
    operands = [(operand, scope.infer(operand)) for operand in node.operands]
    for (left, right), operator in zip(pairwise(operands), node.operators, strict=True):
        if not _comparable(scope, left, right, operator):
            return UNKNOWN
    if unsolved := next((value for _, value in operands if value.shape.degree), None):
        demands.variable_in_condition(scope, node, unsolved)
    result = demands.common_axes(scope, operands)
    return result if result is UNKNOWN else result._replace(kind="truth", sign=1)


def _comparable(scope: Scope, left: Typed, right: Typed, operator: str) -> bool:
    kinds = {left[1].kind, right[1].kind}
    if "unknown" in kinds or kinds == {"set"}:
        return True
    if kinds == {"tuple"} and operator in ("==", "!="):
        if len(left[1].parts or ()) == len(right[1].parts or ()):
            return True
    elif kinds <= {"label", "text"}:
        if operator in ("==", "!="):
            _check_labels(scope, left, right)
            _check_labels(scope, right, left)
        return True
    elif "text" not in kinds:
        numbers = [(node, demands.as_number(scope, node, value)) for node, value in (left, right)]
        demands.common_unit(scope, *numbers)
        return all(value is not UNKNOWN for _, value in numbers)
    scope.error(
        "wrong-kind",
        f"{quoted(left[0])} is {described(left[1])}, "
        f"which cannot be compared with {described(right[1])}",
        right[0],
        "compare numbers with numbers, and labels or text with labels or text",
    )
    return False


def _check_labels(scope: Scope, member: Typed, other: Typed) -> None:
    axis, (node, value) = member[1].axis, other
    if value.kind == "text" and axis.origin == "unknown":
        _note_text_input(scope, member[0])
    elif isinstance(node, syntax.Text) and axis.exact:
        check_label(scope, node, ANY_AXIS._replace(labels=[node.value]), axis)
    elif axis.origin == value.axis.origin == "network" and axis.root < value.axis.root:
        scope.report(
            "foreign-comparison",
            f"{quoted(member[0])} is from {axis.name} and {quoted(node)} from {value.axis.name}, "
            "which share no labels",
            node.span,
            "compare through an attribute, as in `g.bus == b`",
            "warning",
        )


def _note_text_input(scope: Scope, node: syntax.Expression) -> None:
    """A parameter with no unit and no default holds text if it is compared with text."""
    name = node.target if isinstance(node, syntax.Subscript) else node
    symbol, inputs = scope.context.uses.get(name.span), scope.context.inputs
    if symbol and (given := inputs.get(symbol.span)) and not given.within:
        inputs[symbol.span] = replace(given, holds="text")


def of_conditional(scope: Scope, node: syntax.Conditional) -> Value:
    test = demands.as_truth(scope, node.condition, scope.infer(node.condition))
    then = (node.then, scope.given(node.condition).infer(node.then))
    otherwise = (node.otherwise, scope.given(node.condition, False).infer(node.otherwise))
    value = alternatives(scope, then, otherwise)
    if value.kind not in SCALARS:
        demands.single(scope, node.condition, test)
        return value
    frame = demands.common_axes(scope, [(node.condition, test), then, otherwise])
    if frame is UNKNOWN:
        return UNKNOWN
    return value._replace(axes=frame.axes, varying=frame.varying, array=frame.array)


def alternatives(scope: Scope, left: Typed, right: Typed) -> Value:
    """The type of a value that is one or the other."""
    first, second = left[1], right[1]
    kinds = {first.kind, second.kind}
    if "unknown" in kinds:
        return UNKNOWN
    merged = first._replace(constant=None, varying=first.varying or second.varying)
    if kinds in ({"set"}, {"label"}, {"tuple"}):
        return merged._replace(parts=_either_parts(first.parts, second.parts))
    if kinds == {"record"}:
        axes = first.axes if first.axes == second.axes else None
        return merged._replace(axes=axes, record=_either_record(first.record, second.record))
    if kinds in ({"truth"}, {"text"}):
        return merged
    if not kinds <= set(SCALARS):
        if len(kinds) == 1:
            return first if first == second else UNKNOWN
        message = ", but ".join(f"{quoted(node)} is {described(v)}" for node, v in (left, right))
        return scope.error("wrong-kind", message, right[0], "make both the same kind of thing")
    quantity = any(v.shape.degree or (v.unit and v.unit.dimension) for v in (first, second))
    if kinds & {"label", "text"} and not quantity:
        return merged._replace(kind="label", parts=(ANY_AXIS,), sign=None)
    numbers = [(node, demands.as_number(scope, node, value)) for node, value in (left, right)]
    return merged._replace(
        kind="number",
        parts=None,
        unit=demands.common_unit(scope, *numbers),
        shape=first.shape.plus(second.shape).optional(),
        sign=common_sign(first, second),
    )


def _either_parts(first: Axes | None, second: Axes | None) -> Axes | None:
    if first is None or second is None or len(first) != len(second):
        return None
    return tuple(map(either, first, second))


def _either_record(first: Record | None, second: Record | None) -> Record | None:
    """A member is known only where both have it with one type: the data picks which is read."""
    if first is second:
        return first
    if first is None or second is None:
        return None
    if first.declared and first.declared is second.declared and first.batch == second.batch:
        return first
    entries = {**second.entries, **first.entries}
    for name in first.entries.keys() & second.entries.keys():
        one, other = first.entries[name].value, second.entries[name].value
        same = (one.kind, one.axes, one.unit, one.parts) == (
            other.kind, other.axes, other.unit, other.parts,
        )  # fmt: skip
        record = _either_record(one.record, other.record)
        value = one._replace(constant=None, sign=None, record=record)
        if not same:
            value = UNKNOWN._replace(unit=one.unit if one.unit == other.unit else None)
        entries[name] = entries[name]._replace(value=value)
    is_open = bool(first.is_open or second.is_open or first.declared or second.declared)
    type_name = first.type_name if first.type_name == second.type_name else ""
    declared = first.declared or second.declared
    batch = first.batch if first.batch == second.batch else None
    return Record(
        first.title, entries, declared=declared, type_name=type_name, batch=batch, is_open=is_open
    )
