"""Values as reports: in their units, with whole solutions opened out."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gridlang.compiler.arrays import Array, Domain, Members, Set
from gridlang.compiler.findings import Reported
from gridlang.compiler.lower.checks import words
from gridlang.compiler.lower.expressions.binding import as_groups
from gridlang.compiler.lower.expressions.lookup import member_of
from gridlang.compiler.lower.expressions.sets import as_set
from gridlang.compiler.lower.model.variables import over_parents
from gridlang.compiler.lower.run_state import current
from gridlang.compiler.lower.scope import Cell, Place
from gridlang.compiler.lower.solving import Solution
from gridlang.compiler.lower.values.vectors import (
    Groups,
    Objects,
    Tuples,
    Value,
    array_of,
    is_vector,
    settled,
)
from gridlang.compiler.lower.values.wholes import array_from
from gridlang.compiler.units import ONE
from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import error


def _solution_in(value: Value) -> Solution | None:
    if isinstance(value, Array) and isinstance(value.values, Objects) and value.values.items:
        value = value.values.items[0]
    return value if isinstance(value, Solution) else None


def reports(
    key: str, value: Value, node: syntax.Node, doc: str, place: Place
) -> Iterator[Reported]:
    value = settled(value) if isinstance(value, Objects) else value
    if solution := _solution_in(value):
        for name, cell in solution.main_members().items():
            yield from reports(
                f"{key}.{name}", member_of(value, name, place), cell.node, cell.node.doc, place
            )
        return
    array, unit = _as_array(value, key), current().units.get(node.span, ONE)
    if isinstance(array.values, np.ndarray) and array.values.dtype != bool:
        yield Reported(key, unit.text, replace(array, values=array.values / unit.scale + 0.0), doc)
    else:
        yield Reported(key, "", array, doc)


def _as_array(value: Value, key: str) -> Array:
    value = as_set(value) if isinstance(value, Groups) else value
    if isinstance(value, Set):
        places = Domain((Set("Member", range(1, len(value) + 1)),))
        return Array(places, Members(value, np.arange(len(value))))
    if isinstance(value, Domain):
        return Array(value, np.ones(len(value), bool))
    array = array_of(Domain(), value) if is_vector(value) else value
    values = getattr(array, "values", None) if isinstance(array, Array) else None
    if isinstance(values, np.ndarray | Members):
        array = over_parents(array)
        return Array(array.domain, array.values, array.missing, array.why)
    if isinstance(values, Tuples):
        texts = [words(values[np.array([k])], ONE) for k in range(len(array.domain))]
        labels = Set("label", dict.fromkeys(texts))
        return replace(array, values=Members(labels, labels.find(texts)))
    if isinstance(values, Groups) or (
        isinstance(values, Objects) and all(isinstance(item, Set | Domain) for item in values.items)
    ):
        array.require()
        groups = as_groups(values)
        owners = groups.owners()
        axes = [axis[owners] for axis in array.domain.axes()] + list(groups.parts)
        return array_from(axes, np.ones(len(owners), bool), len(owners))
    raise error("wrong-kind", f"{key} is not a value", hint="report one of its members, with a dot")


def doc_of(item: syntax.ReportItem, place: Place) -> str:
    cell: Cell | None = place.scope.names.get(getattr(item.value, "text", ""))
    return getattr(cell.node, "doc", "") if cell else ""
