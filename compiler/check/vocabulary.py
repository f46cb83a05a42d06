"""Types for the sets, values and functions that the world outside the compiler provides."""

from __future__ import annotations

from collections.abc import Mapping

from gridlang.compiler.check import demands
from gridlang.compiler.check.scope import Context, Scope
from gridlang.compiler.check.values import (
    ANY_AXIS,
    UNKNOWN,
    Axes,
    Axis,
    Entry,
    Record,
    Value,
    built_in,
    joined,
    listed,
    set_of,
)
from gridlang.compiler.check.wording import quoted
from gridlang.compiler.signatures import Field
from gridlang.compiler.units import Unit, parse_unit, renamed
from gridlang.grammar.syntax import Expression

Arguments = Mapping[str, Value]


def names(context: Context) -> dict[str, Entry]:
    vocabulary = context.vocabulary
    sets = {
        name: built_in(name, set_of((axis_of(context, name),)), "", "set", tuple(attributes))
        for name, attributes in vocabulary.sets.items()
    }
    values = {
        n: built_in(n, typed(context, f, name=n), f.doc) for n, f in vocabulary.values.items()
    }
    return sets | values


def axis_of(context: Context, name: str) -> Axis:
    if name in context.vocabulary.sets:
        return Axis(name, name, "network", exact=True)
    field = context.vocabulary.values.get(name)
    if field and field.kind == "set" and field.of in context.vocabulary.sets:
        return Axis(name, field.of, "network")
    return Axis(name or "?")


def unit_of(context: Context, field: Field) -> Unit | None:
    return None if field.unit == "?" else renamed(parse_unit(field.unit), {"USD": context.currency})


def axes_of(context: Context, field: Field, arguments: Arguments) -> Axes | None:
    axes: Axes | None = ()
    if field.sets and any(given.record and given.record.is_open for given in arguments.values()):
        return None  # What is made from an open record has sets that only the data can tell.
    for name in field.sets:
        if name in arguments:
            given = arguments[name]
            axes = joined(axes, given.parts if given.kind == "set" else given.axes)
        elif name[:1].islower():
            return None
        else:
            axes = joined(axes, (axis_of(context, name),))
    return axes


def typed(
    context: Context,
    field: Field,
    batch: Axes | None = (),
    arguments: Arguments | None = None,
    name: str = "",
) -> Value:
    """The type of a value that a field describes, in a result that has the sets `batch`."""
    if field.kind == "any":
        return UNKNOWN
    axes = axes_of(context, field, arguments or {})
    if field.kind == "record":
        declared = context.vocabulary.records.get(field.of)
        record = Record(
            f"a {field.of.lower()}" if field.of else "a result",
            {},
            declared=declared,
            type_name=field.of,
            batch=batch,
            is_open=declared is None or declared.open,
            arguments=arguments,
        )
        return Value("record", axes, record=record)
    if field.batched:
        axes = joined(axes, batch)
    if field.kind in ("label", "set"):
        axis = axis_of(context, field.of).narrowed() if field.of else ANY_AXIS
        parts = (axis._replace(name=name) if name and field.kind == "set" else axis,)
        return Value(field.kind, axes, parts=parts)
    return Value(field.kind, axes, unit_of(context, field))


def check_argument(
    scope: Scope, node: Expression, value: Value, field: Field, place: str
) -> Axes | None:
    """Checks a value against a field, and returns the sets that it has beyond the field's."""
    if value.kind == "unknown":
        return None if field.batched else ()
    if field.kind == "any":
        return ()
    if field.kind == "record":
        return _check_record(scope, node, value, field, place)
    if field.kind == "set":
        if value.kind != "set":
            demands.wrong_kind(scope, node, value, "a set", f"give a set for {place}")
        return ()
    if field.kind == "number":
        value = demands.as_number(scope, node, value)
        demands.has_unit(scope, node, value, unit_of(scope.context, field), place)
    elif value.kind not in ("number", "label", "text", "truth"):
        demands.wrong_kind(
            scope, node, value, f"a {field.kind}", f"give a {field.kind} for {place}"
        )
    elif not demands.related(value.axis, axis_of(scope.context, field.of)):
        wanted = f"a member of {field.of}"
        demands.wrong_kind(scope, node, value, wanted, f"give {wanted} for {place}")
    return _further_sets(scope, node, value, field, place)


def _check_record(
    scope: Scope, node: Expression, value: Value, field: Field, place: str
) -> Axes | None:
    record = value.record
    if value.kind != "record" or (
        record and record.type_name and field.of and record.type_name != field.of
    ):
        wanted = f"a {field.of.lower()}"
        demands.wrong_kind(scope, node, value, wanted, f"give {wanted} for {place}")
        return None
    demands.single(scope, node, value)
    return (record.batch if record else None) if field.batched else ()


def _further_sets(
    scope: Scope, node: Expression, value: Value, field: Field, place: str
) -> Axes | None:
    wanted = axes_of(scope.context, field, {})
    if value.axes is None or wanted is None:
        return None if field.batched else ()
    if not value.axes:
        return ()
    axes = value.axes
    if len(wanted) == 1:
        axes = tuple(sorted(axes, key=lambda axis: axis.root != wanted[0].root))
    own, further = axes[: len(wanted)], axes[len(wanted) :]
    fits = len(own) == len(wanted) and all(map(demands.may_overlap, own, wanted))
    if fits and (field.batched or not further):
        return further
    shape = f"over {listed(wanted)}" if wanted else "one value"
    scope.error(
        "set-mismatch",
        f"{place} is {shape}, but {quoted(node)} is over {listed(value.axes)}",
        node,
        f"give an array over {listed(wanted)}" if wanted else "subscript it",
    )
    return None


def merged_batch(first: Axes | None, second: Axes | None) -> Axes | None:
    if first is None or second is None:
        return None
    known = {axis.name for axis in first}
    added = tuple(axis for axis in second if axis.name not in known)
    if any(a.root == b.root for a in added for b in first):
        return None
    return first + added
