"""The values of `set`, `param`, `let` and `network` statements."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gridlang.compiler.arrays import Array, Domain, Members, Set, show_labels
from gridlang.compiler.host import Network
from gridlang.compiler.lower.expressions.binding import as_groups, declared, expand
from gridlang.compiler.lower.expressions.operators import data
from gridlang.compiler.lower.expressions.sets import as_set, from_labels, inside
from gridlang.compiler.lower.run_state import current
from gridlang.compiler.lower.scope import Place, Scope
from gridlang.compiler.lower.values.labels import as_members, positions_in
from gridlang.compiler.lower.values.vectors import (
    Gappy,
    Groups,
    NoValue,
    Value,
    array_of,
    contents,
    filled,
    merged,
    take,
)
from gridlang.compiler.lower.values.wholes import rows_in, stacked
from gridlang.compiler.units import is_bare
from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import error

Indexed = syntax.Let | syntax.Next | syntax.Argument | syntax.ReportItem | syntax.Fix


def in_unit(node: syntax.Expression, unit: syntax.UnitText | None) -> syntax.Expression:
    """The expression with its bare numbers given the declared unit."""
    if unit is None:
        return node
    if isinstance(node, syntax.Table):
        return replace(node, values=tuple(in_unit(value, unit) for value in node.values))
    if isinstance(node, syntax.Conditional):
        return replace(node, then=in_unit(node.then, unit), otherwise=in_unit(node.otherwise, unit))
    if is_bare(node):
        return syntax.Binary(node.span, "*", node, syntax.Number(node.span, 1.0, unit))
    return node


def _from_array(array: Array, domain: Domain, place: Place, name: str, hint: str = "") -> Value:
    """A whole array's values for the rows of a place, by label; the rest are missing."""
    if len(array.sets) != len(domain.sets):
        raise error(
            "index-count", f"{name} has {len(domain.sets)} sets, its value {len(array.sets)}"
        )
    rows = rows_in(array.domain, place.frame.all_axes()) if len(array.domain) else None
    rows = np.full(place.size, -1) if rows is None else rows
    present, absent = np.flatnonzero(rows >= 0), np.flatnonzero(rows < 0)
    if not len(absent):
        return take(contents(array), rows)
    nothing = _nothing(NoValue(name, place.frame.domain(), hint), place.size)[absent]
    return merged(place.size, [(present, take(contents(array), rows[present])), (absent, nothing)])


def _nothing(why: NoValue, size: int) -> Gappy:
    return Gappy(np.zeros(size), np.ones(size, bool), why)


def member_values(node: syntax.Expression, domain: Domain, place: Place, name: str) -> Value:
    """One value a row, from an expression in the indices or from a whole array or table."""
    if not place.size:
        return np.zeros(0)
    value = place.raw(node)
    if not isinstance(value, Array):
        return value
    if isinstance(node, syntax.Table) and len(value.sets) == len(domain.sets):
        value.positions_in([axis.root for axis in domain.sets], f"the table for {name}")
    return _from_array(value, domain, place, name, f"add it to the value of {name}")


def definition(node: Indexed, scope: Scope) -> Value:
    """The value of `name[indexing] = value`, wherever that form stands."""
    body = in_unit(node.value, getattr(node, "unit", None))
    if node.indexing is None:
        return scope.at().raw(body)
    domain, place = declared(node.indexing, scope)
    if isinstance(body, syntax.Table) or not place.size or not place.frame.indices:
        title = getattr(getattr(node, "name", None), "text", "the array")
        return array_of(domain, member_values(body, domain, place, title))
    return stacked(domain, place.raw(body))


def parameter(node: syntax.Parameter, scope: Scope) -> Array:
    name = node.name.text
    domain, place = declared(node.indexing, scope)
    within = None if node.within is None else as_set(scope.at().value(node.within))
    if isinstance(within, Domain):
        raise error("wrong-kind", "a parameter's values cannot be tuples", node.span)
    given = current().host.parameter(name, domain.sets, within)
    parts, open_rows = [], np.arange(len(domain))
    if given is not None:
        rows = domain.locate(given.positions_in(domain.sets, name))
        if (rows < 0).any():
            member = given.domain.describe(name, int(rows.argmin()))
            raise error(
                "unknown-label", f"the data gives {member}, which the declaration leaves out"
            )
        parts.append((rows, contents(given)))
        open_rows = np.delete(open_rows, rows)
    if node.default is not None:
        default = in_unit(node.default, node.unit)
        own = place if given is None else place[open_rows]
        parts.append((open_rows, member_values(default, domain, own, name)))
    else:
        hint = f"give {name} in a run file or with --set, or declare a default"
        parts.append((open_rows, _nothing(NoValue(name, domain, hint), len(domain))[open_rows]))
    array = array_of(domain, merged(len(domain), parts))
    return array if within is None else _as_members_of(array, within, name)


def _as_members_of(array: Array, within: Set, name: str) -> Array:
    positions = positions_in(array.values, within)
    stray = positions < 0 if array.missing is None else (positions < 0) & ~array.missing
    if stray.any():
        labels = show_labels(dict.fromkeys(as_members(array.values)[stray].labels()))
        raise error("unknown-label", f"{name} has the value {labels}, not in {within.name}")
    return replace(array, values=Members(within, np.maximum(positions, 0)))


def set_(node: syntax.SetDeclaration, scope: Scope) -> Value:
    name = node.name.text
    if node.indexing is not None and node.value is not None:
        domain, place = declared(node.indexing, scope)
        if not place.size:
            return Array(domain, Groups(np.zeros(1, np.int64), ()))
        groups = as_groups(place.value(node.value))
        parts = tuple(_renamed_members(part, name) for part in groups.parts)
        return array_of(domain, Groups(groups.starts, parts))
    given = current().host.members(name)
    if given is not None:
        collection = from_labels(list(given), name)
    elif node.value is not None:
        collection = as_set(scope.at().value(node.value))
    else:
        hint = f"give {name} a value, or data: a table with a column {name}"
        raise error("missing-value", f"the set {name} has no members", hint=hint)
    if node.within is not None:
        return inside(collection, as_set(scope.at().value(node.within)), name)
    if given is not None and isinstance(node.value, syntax.SetBuilder) and not node.value.element:
        parent = node.value.over.binders[0].collection
        if len(node.value.over.binders) == 1:
            return inside(collection, as_set(scope.at().value(parent)), name)
    return _renamed(collection, name) if isinstance(collection, Set) else collection


def _renamed(collection: Set, name: str) -> Set:
    if collection.origin == "label":
        return Set(name, collection.labels)
    return Set(name, collection.labels, collection.origin, collection.root)


def _renamed_members(part: Value, name: str) -> Members:
    members = as_members(part)
    unnamed = members.set.origin == "label"
    return Members(_renamed(members.set, name), members.positions) if unnamed else members


def network(node: syntax.Network, scope: Scope) -> Network:
    source = node.source.value if node.source else None
    return _with_warnings_told(current().host.network(source, node.span))


def _with_warnings_told(network: Network) -> Network:
    for note in network.warnings:
        current().warn(note)
    return network


def edit(node: syntax.Edit, scope: Scope) -> Network:
    before = scope.network()
    place = expand(node.over, scope.at()).place if node.over else scope.at()
    if not place.size:
        return before

    def column(value: Value) -> list:
        value = filled(value, place.size)
        if isinstance(value, Members):
            return value.labels()
        is_truth = isinstance(value, np.ndarray) and value.dtype == bool
        return list((value if is_truth else data(value)).tolist())

    labels = None if node.label is None else column(as_members(place.value(node.label)))
    attributes = {a.name.text: column(place.value(a.value)) for a in node.attributes if a.name}
    return _with_warnings_told(before.edited(node.action, node.collection.text, labels, attributes))
