"""`param` and `let`, and the values that a declaration is given."""

from __future__ import annotations

from dataclasses import replace

from gridlang.compiler.check import demands
from gridlang.compiler.check.arguments import spread
from gridlang.compiler.check.conditions import alternatives
from gridlang.compiler.check.indexing import Bound, bind, parts_of, refuse_repeats
from gridlang.compiler.check.scope import Scope
from gridlang.compiler.check.subscripts import Slot, fit
from gridlang.compiler.check.values import (
    ANY_AXIS,
    SCALARS,
    Axes,
    Value,
    label,
    listed,
    member_of,
    set_names,
)
from gridlang.compiler.check.wording import quoted
from gridlang.compiler.program import Input
from gridlang.compiler.units import ONE, Unit, is_bare
from gridlang.grammar import syntax
from gridlang.grammar.syntax import Expression
from gridlang.grammar.unparse import show


def _declared_sets(
    scope: Scope, indexing: syntax.Indexing | None, axes: Axes | None
) -> tuple[str, ...]:
    """A named set of tuples gives its own name for each of its parts."""
    names: list[str] = []
    for binder in indexing.binders if indexing else ():
        entry = scope.names.get(show(binder.collection))
        if entry and entry.role == "set" and entry.value.parts:
            names += [entry.symbol.name] * len(entry.value.parts)
        else:
            names.append(
                axes[len(names)].name if axes and axes[len(names) :] else show(binder.collection)
            )
    return tuple(names) if axes is None or len(names) == len(axes) else set_names(axes)


def declare_parameter(scope: Scope, node: syntax.Parameter) -> None:
    name, unit = node.name.text, scope.unit(node.unit)
    with scope.context.holding_faults() as faults:
        bound = bind(scope, node.indexing)
        # Only the data can say whether a parameter with no unit holds numbers, text or truths.
        value = Value("number", unit=unit) if node.unit else label(ANY_AXIS)
        if node.within:
            parts = demands.collection(bound.scope, node.within).parts
            value = member_of(parts)
        if node.default is not None:
            value = _with_default(bound, node, node.default, value)
    scope.raise_faults(faults)
    within = show(node.within) if node.within else None
    sets, has_default = _declared_sets(scope, node.indexing, bound.axes), node.default is not None
    given = Input(name, node.name.span, False, sets, unit or ONE, within, has_default)
    if value.kind == "truth":
        given = replace(given, holds="truth")
    elif value.axis.holds == "text" and not node.within:
        given = replace(given, holds="text")
    scope.context.inputs.setdefault(node.name.span, given)
    scope.show_in(node, unit)
    scope.declare(node.name, "param", value._replace(axes=bound.axes), node.doc)


def _with_default(bound: Bound, node: syntax.Parameter, default: Expression, value: Value) -> Value:
    scope, place = bound.scope, f"`{node.name.text}`"
    for leaf, given in entries(bound, node.indexing, default):
        given = demands.as_data(scope, leaf, given, "a parameter")
        if node.within:
            parts = parts_of(scope, leaf, given)
            if parts and value.parts and len(parts) == len(value.parts):
                fit(scope, [Slot(leaf, axis) for axis in parts], value.parts, place)
        elif node.unit or given.kind not in ("text", "label", "truth"):
            given = demands.as_number(scope, leaf, given)
            unit = in_declared_unit(scope, leaf, given, value.unit, node)
            value = Value("number", unit=unit)
        elif given.kind == "truth":
            value = Value("truth")
        elif given.kind == "text":
            value = label(ANY_AXIS._replace(holds="text"))
    return value


def entries(
    bound: Bound, indexing: syntax.Indexing | None, node: Expression
) -> list[demands.Typed]:
    """The single values that a default or limit gives: one, or those of a table."""
    if isinstance(node, syntax.Table):
        return _table(bound.scope, node, bound.axes)
    value = bound.scope.infer(node)
    unnamed = indexing and not any(binder.names for binder in indexing.binders)
    if unnamed and value.axes and demands.same_sets(value.axes, bound.axes or value.axes):
        value = value._replace(axes=())
    return [(node, demands.single(bound.scope, node, value))]


def _table(scope: Scope, node: syntax.Table, axes: Axes | None) -> list[demands.Typed]:
    found: list[demands.Typed] = []
    keys = [parts_of(scope, key, scope.infer(key)) for key in node.keys]
    refuse_repeats(scope, node.keys, [parts or () for parts in keys])
    for key, parts, item in zip(node.keys, keys, node.values, strict=True):
        rest = None if axes is None or parts is None else axes[len(parts) :]
        if axes is not None and parts is not None:
            if len(parts) > len(axes) or bool(rest) != isinstance(item, syntax.Table):
                message = f"this table does not have one label for each of [{listed(axes)}]"
                hint = 'write `{"a": 1}` for one set, and `{("a", 1): 2}` for two'
                return [(key, scope.error("index-count", message, key, hint))]
            fit(scope, [Slot(key, axis) for axis in parts], axes[: len(parts)], "this table")
        if isinstance(item, syntax.Table):
            found += _table(scope, item, rest)
        else:
            found.append((item, demands.single(scope, item, scope.infer(item))))
    return found


def of_table(scope: Scope, node: syntax.Table) -> Value:
    """A table that no declaration gives sets to is an array over its own keys."""
    (first_node, value), *others = _table(scope, node, None)
    for other in others:
        value = alternatives(scope, (first_node, value), other)
    if value.kind not in SCALARS:
        return demands.wrong_kind(scope, first_node, value, "a number or label", "use a `let`")
    width = 0
    entry: Expression = node
    while isinstance(entry, syntax.Table):
        key = entry.keys[0]
        width += len(key.items) if isinstance(key, syntax.Tuple) else 1
        entry = entry.values[0]
    axes = (ANY_AXIS._replace(name="its keys"),) * width
    return value._replace(axes=axes, constant=None, varying=False, array=node)


def in_declared_unit(
    scope: Scope, node: Expression, value: Value, unit: Unit | None, owner: syntax.Declaration
) -> Unit | None:
    """A bare number takes the declared unit. Returns None after an error."""
    if is_bare(node) or unit is None or value.unit is None:
        return unit
    if unit.dimension or not value.unit.dimension or getattr(owner, "unit", None):
        return unit if demands.has_unit(scope, node, value, unit, f"`{owner.name.text}`") else None
    message = f"`{owner.name.text}` has no unit, but {quoted(node)} is in {value.unit}"
    scope.error("unit-mismatch", message, node, f"declare it with `: {value.unit}`")
    return None


def defined(
    scope: Scope, indexing: syntax.Indexing | None, unit: syntax.UnitText | None, node: Expression
) -> Value:
    """The type of `[indexing]: unit = node`, in a `let` or a report."""
    inner, axes = bind(scope, indexing)
    if indexing and isinstance(node, syntax.Table):
        _table(inner, node, axes)
        value = inner.infer(node)._replace(axes=axes, array=None)
    else:
        value = spread(inner, indexing, axes, node, inner.infer(node))
    if unit is None:
        return value
    wanted = scope.unit(unit)
    value = demands.as_number(inner, node, value)
    if is_bare(node):
        return value._replace(unit=wanted, constant=None)
    fits = demands.has_unit(inner, node, value, wanted, "the declaration")
    return value._replace(unit=wanted if fits else None)


def declare_let(scope: Scope, node: syntax.Let) -> None:
    with scope.context.holding_faults() as faults:
        value = defined(scope, node.indexing, node.unit, node.value)
    scope.show_in(node, value.unit)
    scope.declare(node.name, "let", value, node.doc, faults=tuple(dict.fromkeys(faults)))
