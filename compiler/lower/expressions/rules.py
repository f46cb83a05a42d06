"""The tables that lead from each kind of expression, and each built-in function, to its rule."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from gridlang.compiler.lower import solving
from gridlang.compiler.lower.expressions import (
    aggregates,
    draws,
    duals,
    elementary,
    lookup,
    matrices,
    operators,
    ranking,
    sets,
    tradeoff,
)
from gridlang.compiler.lower.expressions.aggregates import aggregate
from gridlang.compiler.lower.expressions.invocation import invoke
from gridlang.compiler.lower.model import piecewise
from gridlang.compiler.lower.scope import Place
from gridlang.compiler.lower.templates import call_function, is_users
from gridlang.compiler.lower.values.vectors import Tuples, Value
from gridlang.compiler.units import parse_unit
from gridlang.grammar import syntax

Rule = Callable[[Any, Place], Value]

FUNCTIONS: dict[str, Rule] = {
    **dict.fromkeys(elementary.FUNCTIONS, elementary.of_numbers),
    **dict.fromkeys(elementary.CALENDAR, elementary.of_timestamp),
    "abs": elementary.absolute,
    "position": elementary.position,
    "text": elementary.text,
    "sum": aggregate(aggregates.total),
    "mean": aggregate(aggregates.mean),
    "min": aggregate(aggregates.extreme),
    "max": aggregate(aggregates.extreme),
    "any": aggregate(aggregates.count_true),
    "all": aggregate(aggregates.count_true),
    "norm": aggregate(aggregates.norm),
    "count": aggregates.count,
    "first": ranking.end_member,
    "last": ranking.end_member,
    "argmax": ranking.best_member,
    "argmin": ranking.best_member,
    "rank": ranking.ranked,
    "top": ranking.ranked,
    "least": ranking.least,
    "normal": draws.draw,
    "uniform": draws.draw,
    "piecewise": piecewise.piecewise,
    "segments": piecewise.segments,
    "eigenvalues": matrices.eigenvalues,
    "dual": duals.of_constraint,
    "slack": duals.of_constraint,
    "pareto": tradeoff.pareto,
    "topsis": tradeoff.topsis,
}


def _call(node: syntax.Call, place: Place) -> Value:
    if is_users(node, place):
        return call_function(node, place)
    return FUNCTIONS.get(node.function.text, invoke)(node, place)


def _number(node: syntax.Number, place: Place) -> float:
    return node.value * parse_unit(node.unit.text).scale if node.unit else node.value


RULES: dict[type, Rule] = {
    syntax.Name: lookup.name,
    syntax.Number: _number,
    syntax.Text: lambda node, place: node.value,
    syntax.Unary: operators.unary,
    syntax.Binary: operators.binary,
    syntax.Comparison: operators.comparison,
    syntax.Conditional: operators.conditional,
    syntax.Membership: sets.membership,
    syntax.Range: sets.range_,
    syntax.SetLiteral: sets.literal,
    syntax.SetBuilder: sets.builder,
    syntax.Table: sets.table,
    syntax.Subscript: lookup.subscript,
    syntax.Attribute: lookup.attribute,
    syntax.Call: _call,
    syntax.Tuple: lambda node, place: Tuples(tuple(map(place.value, node.items))),
    syntax.List: lambda node, place: list(map(place.value, node.items)),
    syntax.Solve: solving.solve,
}
