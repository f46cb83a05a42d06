"""`report`, `expect` and `warn`. They are read after the solve, when variables are numbers."""

from __future__ import annotations

from collections.abc import Sequence

from gridlang.compiler.check import demands
from gridlang.compiler.check.declarations import defined
from gridlang.compiler.check.scope import Scope, place_of
from gridlang.compiler.check.values import Value
from gridlang.compiler.check.wording import quoted
from gridlang.grammar import syntax

_CANNOT_SHOW = {
    "model": "solve it, and report the solution",
    "function": "call it, and report a member of its result",
    "constraint": "report `dual(...)` or `slack(...)` of it",
    "list": "give each item on its own",
}


def report(scope: Scope, node: syntax.Report) -> None:
    for item in node.items:
        with scope.context.holding_faults() as faults:
            value = defined(scope, item.indexing, item.unit, item.value)
        _require_shown(scope, item.value, value)
        scope.show_in(item, value.unit)
        if earlier := scope.block.keys.get(item.key):
            message = f"`{item.key}` is already reported at {place_of(earlier, item.span)}"
            scope.error("duplicate-report", message, item, "remove one, or name it: `other = ...`")
        scope.block.keys.setdefault(item.key, item.span)
        if item.name and _is_free(scope, item.name.text):
            scope.declare(item.name, "report", value, faults=tuple(faults))


def _is_free(scope: Scope, name: str) -> bool:
    vocabulary = scope.context.vocabulary
    return not any(
        name in taken for taken in (scope.block.entries, vocabulary.sets, vocabulary.values)
    )


def _require_shown(scope: Scope, node: syntax.Expression, value: Value) -> None:
    if value.kind in _CANNOT_SHOW:
        demands.wrong_kind(scope, node, value, "a value", _CANNOT_SHOW[value.kind])
    elif value.record and value.record.type_name != "solution":
        member = next(iter(value.record.names()), "name")
        hint = f"name one of its members, as in `{quoted(node).strip('`')}.{member}`"
        demands.wrong_kind(scope, node, value, "a value", hint)


def _message(scope: Scope, parts: Sequence[syntax.Expression]) -> None:
    for part in parts:
        value = scope.infer(part)
        _require_shown(scope, part, value)
        scope.show_in(part, value.unit)


def expect(scope: Scope, node: syntax.Expect) -> None:
    with scope.context.holding_faults():
        if node.target is None:
            demands.as_truth(scope, node.value, scope.infer(node.value))
            scope.show_in(node, _compared_in(scope, node.value).unit)
        else:
            _closeness(scope, node, node.target)
        _message(scope, node.message)


def _compared_in(scope: Scope, node: syntax.Expression) -> Value:
    """The side of a comparison whose unit its values are shown in."""
    with scope.context.holding_diagnostics():
        sides = node.operands if isinstance(node, syntax.Comparison) else (node,)
        values = [scope.infer(side) for side in sides]
    return next((value for value in values if value.unit), values[0])


def _closeness(scope: Scope, node: syntax.Expect, target: syntax.Expression) -> None:
    sides = [(side, demands.number(scope, side)) for side in (node.value, target)]
    demands.common_axes(scope, sides)
    unit = demands.common_unit(scope, *reversed(sides))
    scope.show_in(node, unit)
    if node.tolerance is not None:
        tolerance = demands.single(scope, node.tolerance, demands.number(scope, node.tolerance))
        scope.show_in(node.tolerance, tolerance.unit)
        if not (tolerance.unit and tolerance.unit.text == "%"):
            demands.has_unit(scope, node.tolerance, tolerance, unit, "an absolute tolerance")


def warn(scope: Scope, node: syntax.Warn) -> None:
    with scope.context.holding_faults():
        if node.condition is not None:
            demands.condition(scope, node.condition)
        _message(scope, node.message)
