"""`dual` and `slack`: what a solved constraint costs, and how far it is from binding."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gridlang.compiler.arrays import Array, Floats
from gridlang.compiler.lower.expressions.binding import conjuncts, declared
from gridlang.compiler.lower.expressions.lookup import subscript
from gridlang.compiler.lower.expressions.operators import data, truths
from gridlang.compiler.lower.model.stage import ConstraintName
from gridlang.compiler.lower.outcomes import NoSolution
from gridlang.compiler.lower.scope import Cell, Place
from gridlang.compiler.lower.values.vectors import (
    Objects,
    Value,
    array_of,
    gap,
    gathered,
    lifted,
    merged,
)
from gridlang.compiler.lower.values.wholes import mapped, opened
from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import error


def _duals(name: ConstraintName) -> Array:
    stage, title = name.scope.at().stage, name.node.name.text
    stage.solution()
    record, duals = stage.lowered.get(title), stage.answer.duals if stage.answer else None
    if record is None:
        raise error("no-dual", f"{title} was dropped from this solve, so it has no dual")
    if record.sources is None:
        raise error("no-dual", f"{title} is an implication or not linear, so it has no dual")
    if duals is None:
        raise error("no-dual", "this solve gave no duals", hint="HiGHS and Gurobi give them")
    total = np.zeros(len(record.domain))
    for source in record.sources:
        start = source.rows.start + (stage.ordinary_rows if source.rows.lazy else 0)
        own = duals[start : start + len(source.members)]
        if source.widens:
            own = np.abs(own) * (1 if stage.maximizes else -1)
        total[source.members] += source.sign * own
    return Array(record.domain, total)


def _room(node: syntax.Expression, place: Place) -> Value:
    if isinstance(node, syntax.Conditional):
        holds = truths(place.value(node.condition), place.size)
        cases = ((np.flatnonzero(holds), node.then), (np.flatnonzero(~holds), node.otherwise))
        return merged(place.size, [(r, _room(case, place[r])) for r, case in cases if len(r)])
    if len(parts := conjuncts(node)) > 1:
        return np.minimum.reduce(np.broadcast_arrays(*(_room(part, place) for part in parts)))
    if not isinstance(node, syntax.Comparison):
        raise error("wrong-kind", "only a comparison has a slack", hint="see eigenvalues for psd")
    domain, sides = opened([place.value(operand) for operand in node.operands])
    room: Floats = np.array([np.inf])
    for sign, left, right in zip(node.operators, sides, sides[1:], strict=False):
        apart = data(right) - data(left)
        room = np.minimum(
            room, -np.abs(apart) if sign == "==" else apart if "<" in sign else -apart
        )
    return room if domain is None else array_of(domain, room)


def _slacks(name: ConstraintName) -> Value:
    name.scope.at().stage.solution()
    domain, place = declared(name.node.indexing, name.scope)
    room = _room(name.node.body, place) if place.size else np.zeros(0)
    return room if isinstance(room, Array) else array_of(domain, room)


def _read(target: Value, kind: str) -> Value:
    """The same for one constraint as for the constraints of each member of a sweep."""
    if isinstance(target, ConstraintName):
        try:
            return lifted(_duals(target) if kind == "dual" else _slacks(target))
        except NoSolution as failure:
            return array_of(declared(target.node.indexing, target.scope)[0], gap(failure))
    if isinstance(target, Objects):
        return gathered([lifted(_read(item, kind)) for item in target.items], target.which)
    if isinstance(target, Array):
        return mapped(target, lambda values: _read(values, kind))
    raise error("wrong-kind", f"{kind} needs a constraint")


def of_constraint(node: syntax.Call, place: Place) -> Value:
    kind, argument = node.function.text, node.arguments[0].value
    if not isinstance(argument, syntax.Subscript):
        return _read(place.raw(argument), kind)
    values = Cell.holding(_read(place.raw(argument.target), kind))
    name = syntax.Name(argument.span, f"the {kind}")
    return subscript(
        replace(argument, target=name), Place(place.scope.bind({name.text: values}), place.frame)
    )
