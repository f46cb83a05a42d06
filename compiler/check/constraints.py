"""Constraints, objectives and sensitivities."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

from gridlang.compiler.check import convexity, demands, matrices, vocabulary
from gridlang.compiler.check.arguments import matched
from gridlang.compiler.check.convexity import Row
from gridlang.compiler.check.indexing import bind, warn_of_unused
from gridlang.compiler.check.scope import Scope
from gridlang.compiler.check.shape import DATA, Shape
from gridlang.compiler.check.values import UNKNOWN, Axes, Record, Value, built_in, joined
from gridlang.compiler.check.wording import quoted
from gridlang.compiler.signatures import RecordType
from gridlang.grammar import syntax
from gridlang.grammar.syntax import Expression


def declare_constraint(scope: Scope, node: syntax.Constraint) -> None:
    with scope.context.holding_faults() as faults:
        inner, axes = bind(scope, node.indexing)
        guarded = inner if node.trigger is None else inner.given(node.trigger)
        rows = _rows(guarded, node.body, whole=node.indexing is None)
        trigger = _trigger(inner, node.trigger) if node.trigger is not None else DATA
    scope.raise_faults(faults)
    warn_of_unused(inner, node.indexing, "the same row is made again for each member")
    if trigger.degree:
        convexity.check_implication(scope, rows)
    kept_small = trigger.undirected()
    for row in rows:
        kept_small = kept_small.plus(row.shape).plus(row.shape.scaled(-1) if row.equality else DATA)
    sides = rows[0].sides if rows else UNKNOWN
    unit = next((row.sides.unit for row in rows if row.sides.unit), None)
    scope.show_in(node, unit)
    value = Value("constraint", axes if node.indexing else sides.axes, unit, Shape(1))
    nonconvex = () if faults else tuple(d for row in rows for d in convexity.of_row(scope, row))
    scope.declare(node.name, "constraint", value, node.doc, nonconvex=nonconvex, rows=kept_small)


def _rows(scope: Scope, body: Expression, whole: bool) -> list[Row]:
    match body:
        case syntax.Comparison():
            return _compared(scope, body, whole)
        case syntax.Binary(operator="and"):
            return _rows(scope, body.left, whole) + _rows(scope, body.right, whole)
        case syntax.Conditional(condition=test):
            demands.condition(scope, test)
            then = _rows(scope.given(test), body.then, whole)
            otherwise = _rows(scope.given(test, False), body.otherwise, whole)
            return [row._replace(shape=row.shape.optional()) for row in then + otherwise]
        case syntax.Call(function=syntax.Name(text="psd")):
            entries = matrices.matrix(scope, body)
            return [Row(body, entries, entries.shape, False)]
    with scope.context.holding_faults() as faults:
        value = scope.infer(body)
    if value.kind == "truth" and not faults:
        demands.single(scope, body, value)
    elif value.kind != "unknown":
        hint = "compare two sides with `<=`, `>=` or `==`"
        if value.kind == "truth":
            hint = "for a choice between constraints, use a binary variable and `on == 1 => ...`"
        scope.error("not-a-comparison", f"{quoted(body)} is not a comparison", body, hint)
    return []


def _compared(scope: Scope, node: syntax.Comparison, whole: bool) -> list[Row]:
    sides = [(side, demands.number(scope, side)) for side in node.operands]
    if not whole:
        sides = [(side, demands.single(scope, side, value)) for side, value in sides]
    result = demands.common_axes(scope, sides)
    if {"<=", ">="} <= set(node.operators):
        message = "this chain of comparisons runs both ways"
        scope.error("not-a-comparison", message, node, "write it as `low <= x <= high`")
    rows = []
    for (left, right), operator in zip(pairwise(sides), node.operators, strict=True):
        small, large = (right, left) if operator in (">", ">=") else (left, right)
        shape = small[1].shape.plus(large[1].shape.scaled(-1))
        if shape.degree and operator in ("<", ">", "!="):
            hint = f"write `{operator}=`, with a margin if one is needed"
            if operator == "!=":
                hint = "use a binary variable to choose between `<=` and `>=`, each with a margin"
            message = f"a solver cannot hold variables to `{operator}`"
            scope.error("strict-inequality", message, node, hint)
        unit = demands.common_unit(scope, left, right)
        rows.append(Row(node, result._replace(unit=unit), shape, operator == "=="))
    return rows


def _trigger(scope: Scope, node: Expression) -> Shape:
    """Tests of binaries (`on == 1`, `on`, `not on`) and conditions on data, joined by `and`."""
    if isinstance(node, syntax.Binary) and node.operator == "and":
        return _trigger(scope, node.left).plus(_trigger(scope.given(node.left), node.right))
    sides: tuple[Expression, ...] = (node,)
    if isinstance(node, syntax.Unary) and node.operator == "not":
        sides = (node.operand,)
    elif isinstance(node, syntax.Comparison) and node.operators in (("==",), ("<=",), (">=",)):
        sides = node.operands
    with scope.context.holding_faults() as faults:
        values = [demands.single(scope, side, scope.infer(side)) for side in sides]
    flags = [value for value in values if value.shape.degree]
    if not (flags or faults):
        demands.condition(scope, node)
        return DATA
    if faults or len(flags) > 1 or not _can_switch(scope, flags[0], sides, values):
        message = f"{quoted(node)} does not compare a binary variable with 0 or 1"
        hint = "declare `var on: binary`, and write `on == 1 => ...`"
        scope.error("bad-implication", message, node, hint)
        return DATA
    return flags[0].shape


def _can_switch(
    scope: Scope, flag: Value, sides: tuple[Expression, ...], values: list[Value]
) -> bool:
    """A sum of whole-numbered variables can also be tested, at either end of its range."""
    kinds = {variable.kind for variable in flag.shape.variables}
    if "continuous" in kinds or flag.shape.degree > 1:
        return False
    named = sides[values.index(flag)]
    named = named.target if isinstance(named, syntax.Subscript) else named
    entry = scope.names.get(named.text) if isinstance(named, syntax.Name) else None
    is_one_binary = kinds == {"binary"} and entry is not None and entry.role == "var"
    return not is_one_binary or all(value.constant in (None, 0, 1) for value in values)


def declare_objective(scope: Scope, node: syntax.Objective) -> None:
    with scope.context.holding_faults() as faults:
        value = demands.single(scope, node.value, demands.number(scope, node.value))
    scope.raise_faults(faults)
    shape = value.shape.scaled(1 if node.sense == "minimize" else -1)
    nonconvex = () if faults else tuple(convexity.of_objective(scope, node, shape))
    scope.show_in(node, value.unit)
    value = value._replace(axes=(), constant=None)
    scope.declare(node.name, node.sense, value, node.doc, nonconvex=nonconvex, rows=shape)


def declare_sensitivity(scope: Scope, node: syntax.Sensitivity) -> None:
    with scope.context.holding_faults() as faults:
        response = demands.single(scope, node.response, scope.infer(node.response))
        record = response.record
        declared = record.declared if record else None
        if not (declared and (declared.outputs or declared.open)):
            if response.kind != "record" or (record and not record.is_open):
                hint = "write `dc(base)`, `ac(base)` or `fitted(samples)`"
                demands.wrong_kind(scope, node.response, response, "a response", hint)
            declared = RecordType({}, open=True)
        shape, further = _changes(scope, node, declared, record)
    entries = {}
    for name, field in declared.outputs.items():
        output = vocabulary.typed(scope.context, field, (), record.arguments if record else {})
        output = output._replace(axes=joined(output.axes, further), shape=shape)
        entries[name] = built_in(name, output, field.doc, "member")
    result = Record("a sensitivity", entries, is_open=declared.open)
    result.otherwise = UNKNOWN._replace(kind="number", shape=shape)
    scope.show_in(node, None)
    value = Value("record", record=result)
    scope.declare(node.name, "sensitivity", value, node.doc, faults=tuple(faults))


def _changes(
    scope: Scope, node: syntax.Sensitivity, declared: RecordType, response: Record | None
) -> tuple[Shape, Axes | None]:
    """How the outputs depend on variables, and their sets after the element's own."""
    for change in node.changes:
        if change.name is None:
            hint = "write `p += move` for a change, or `p = output` for a new value"
            scope.error("bad-arguments", "this does not say which input it drives", change, hint)
    named = [change for change in node.changes if change.name]
    callee = syntax.Name(node.response.span, quoted(node.response).strip("`"))
    inputs = declared.inputs
    given = matched(scope, callee, named, list(inputs), is_open=declared.open, additive=True)
    shape, batch = DATA, response.batch if response else None
    for name, (expression, value) in given.items():
        further = None
        if name in inputs:
            field = replace(inputs[name], batched=True)
            if response and vocabulary.axes_of(scope.context, field, response.arguments) is None:
                field = replace(field, sets=())
                batch = None
            further = vocabulary.check_argument(scope, expression, value, field, f"`{name}`")
        if value.shape.degree > 1:
            hint = "give the quadratic part a variable of its own"
            scope.fault("degree", "the input of a sensitivity must be linear", expression, hint)
        batch = vocabulary.merged_batch(batch, further)
        shape = shape.plus(value.shape)
    return shape.undirected()._replace(degree=min(shape.degree, 1)), batch
