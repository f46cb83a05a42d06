"""Checks that an expression is the kind of thing that its place calls for."""

from __future__ import annotations

from collections.abc import Sequence

from gridlang.compiler.check.scope import Scope
from gridlang.compiler.check.shape import DATA
from gridlang.compiler.check.values import (
    NUMBER,
    UNKNOWN,
    Axes,
    Axis,
    Value,
    described,
    listed,
    set_of,
)
from gridlang.compiler.check.wording import in_unit, quoted
from gridlang.compiler.units import ONE, Unit, is_bare, parse_unit
from gridlang.grammar import syntax
from gridlang.grammar.syntax import Expression

Typed = tuple[Expression, Value]

_TO_NUMBER = {
    "set": "use `count(...)` for its size, or sum over its members",
    "record": "read one of its members with a dot",
    "constraint": "use `dual(...)` or `slack(...)` to read a constraint",
    "model": "solve it, as in `let plan = solve Model`, and read `plan.name`",
    "function": "call it, and read one of its members with a dot",
}


def wrong_kind(scope: Scope, node: Expression, value: Value, wanted: str, hint: str) -> Value:
    if value.kind == "unknown":
        return UNKNOWN
    message = f"{quoted(node)} is {described(value)}, but {wanted} is needed here"
    return scope.error("wrong-kind", message, node, hint)


def as_number(scope: Scope, node: Expression, value: Value) -> Value:
    if value.kind in ("number", "unknown"):
        return value
    if value.kind == "truth" or (value.kind == "label" and value.axis.holds != "text"):
        return value._replace(kind="number", parts=None, unit=ONE)
    hint = "use `position(...)` for a member's place in its set, or a parameter indexed by it"
    return wrong_kind(scope, node, value, "a number", _TO_NUMBER.get(value.kind, hint))


def number(scope: Scope, node: Expression) -> Value:
    return as_number(scope, node, scope.infer(node))


def as_data(scope: Scope, node: Expression, value: Value, place: str) -> Value:
    if not value.shape.degree:
        return value
    scope.fault(
        "variable-in-data",
        f"{quoted(node)} depends on {variable_in(value)}, but {place} must be known before solving",
        node,
        "use a parameter here, or state the relation as a constraint",
    )
    return value._replace(shape=DATA)


def variable_in(value: Value) -> str:
    names = sorted(variable.name for variable in value.shape.variables)
    return f"the variable `{names[0]}`" if names else "a variable"


def as_truth(scope: Scope, node: Expression, value: Value) -> Value:
    flag = value.kind == "number" and not (value.unit and value.unit.dimension)
    if value.kind == "truth" or flag or (value.kind == "label" and value.axis.origin == "unknown"):
        if value.shape.degree:
            variable_in_condition(scope, node, value)
        return value._replace(kind="truth", shape=DATA, parts=None, unit=ONE, constant=None)
    return wrong_kind(scope, node, value, "a condition", "compare it with something, as in `x > 0`")


def variable_in_condition(scope: Scope, node: Expression, value: Value) -> None:
    scope.fault(
        "variable-in-filter",
        f"the condition {quoted(node)} depends on {variable_in(value)}, "
        "whose value is not known until the model is solved",
        node,
        "multiply by a binary variable, or write an implication: `on[g] == 1 => ...`",
    )


def condition(scope: Scope, node: Expression) -> Value:
    return single(scope, node, as_truth(scope, node, scope.infer(node)))


def single(scope: Scope, node: Expression, value: Value) -> Value:
    """One value is needed, not a whole array."""
    if not value.axes:
        return value
    array = value.array or node
    written = quoted(array).strip("`")
    subscripts = ", ".join(_index_over(scope, axis) for axis in value.axes)
    return scope.error(
        "missing-index",
        f"{quoted(array)} is a whole array over {listed(value.axes)}, but one value is needed here",
        array,
        f"subscript it, as in `{written}[{subscripts}]`, or sum over it",
    )


def _index_over(scope: Scope, axis: Axis) -> str:
    bound = (name for name, e in scope.indices().items() if e.value.axis.root == axis.root)
    return next(bound, axis.name[:1].lower() if axis.name[:1].isalpha() else "i")


def pure(scope: Scope, node: Expression, place: str) -> Value:
    return as_pure(scope, node, scope.infer(node), place)


def as_pure(scope: Scope, node: Expression, value: Value, place: str) -> Value:
    """One number with no dimension that is known before solving: a count, a seed, a lag."""
    value = as_data(scope, node, single(scope, node, as_number(scope, node, value)), place)
    return value if has_unit(scope, node, value, ONE, place) else UNKNOWN


def collection(scope: Scope, node: Expression) -> Value:
    value = scope.infer(node)
    if value.kind == "set":
        return value if single(scope, node, value) is value else set_of(None)
    hint = "write a set, such as `Gen`, `1..24` or `{1, 5, 9}`"
    if value.axes:
        hint = f"use its set, {listed(value.axes)}"
    wrong_kind(scope, node, value, "a set", hint)
    return set_of(None)


def has_unit(scope: Scope, node: Expression, value: Value, unit: Unit | None, place: str) -> bool:
    if unit is None or value.unit is None or value.unit.dimension == unit.dimension:
        return True
    message = f"{place} is {in_unit(unit)}, but {quoted(node)} is {in_unit(value.unit)}"
    scope.error("unit-mismatch", message, node, _unit_hint(node, value.unit, unit))
    return False


def common_unit(scope: Scope, left: Typed, right: Typed) -> Unit | None:
    """The unit of two things that are added, compared or are alternatives."""
    first, second = left[1].unit, right[1].unit
    if first is None or second is None:
        return first or second
    if first.dimension == second.dimension:
        return second if not first.factors and second.scale == 1 else first
    node, have, want = (right[0], second, first) if first.dimension else (left[0], first, second)
    message = f"{quoted(left[0])} is {in_unit(first)}, but {quoted(right[0])} is {in_unit(second)}"
    scope.error("unit-mismatch", message, node, _unit_hint(node, have, want))
    return None


def _unit_hint(node: Expression, have: Unit, want: Unit) -> str:
    text = quoted(node).strip("`")
    if not have.dimension:
        if isinstance(node, syntax.Number | syntax.Unary) and is_bare(node):
            return f"give it the unit: `{text} {want}`"
        return f"declare the parameter or variable with `: {want}`, or multiply by `1 {want}`"
    if not want.dimension:
        return f"declare the other with `: {have}`, or divide this by `1 {have}`"
    ratio, hour = (want / have).dimension, parse_unit("h")
    if ratio in (hour.dimension, (ONE / hour).dimension):
        return "a rate times a duration is an amount (MW * h is MWh): write `* 1 h` on the rate"
    return f"a factor in {want / have} is missing, or a declared unit is wrong"


def common_axes(scope: Scope, operands: Sequence[Typed]) -> Value:
    """A number over the sets of some operands that are combined member by member."""
    varying = any(value.varying and not value.axes for _, value in operands)
    arrays = [(node, value) for node, value in operands if value.axes]
    if not arrays:
        unsure = any(value.axes is None for _, value in operands)
        return NUMBER._replace(axes=None if unsure else (), varying=varying)
    (node, first), *others = arrays
    if varying:
        return single(scope, node, first)
    for other_node, other in others:
        if not same_sets(first.axes or (), other.axes or ()):
            return scope.error(
                "set-mismatch",
                f"{quoted(node)} is over {listed(first.axes)}, "
                f"but {quoted(other_node)} is over {listed(other.axes)}",
                other_node,
                "whole arrays combine only when their sets agree: write the indices out",
            )
    return NUMBER._replace(axes=first.axes, array=first.array or node)


def same_sets(first: Axes, second: Axes) -> bool:
    """Whether the data could make them agree."""
    roots, others = ([axis.root for axis in axes] for axes in (first, second))
    swapped = roots != others and sorted(roots) == sorted(others) and all(roots)
    return len(first) == len(second) and not swapped and all(map(related, first, second))


def may_overlap(first: Axis, second: Axis) -> bool:
    """A set from the data may turn out to be a part of any other."""
    return related(first, second) or "data" in (first.origin, second.origin)


def related(first: Axis, second: Axis) -> bool:
    """Whether the labels of one set could be meant for the other."""
    if first.root == second.root or "unknown" in (first.origin, second.origin):
        return True
    if "written" not in (first.origin, second.origin):
        return False
    return not (first.holds and second.holds and first.holds != second.holds)
