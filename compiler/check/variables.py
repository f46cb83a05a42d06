"""`var` declarations, and their bounds."""

from __future__ import annotations

import math

from gridlang.compiler.check import demands
from gridlang.compiler.check.declarations import entries, in_declared_unit
from gridlang.compiler.check.indexing import bind
from gridlang.compiler.check.scope import Scope
from gridlang.compiler.check.shape import Shape, Term, Unknown
from gridlang.compiler.check.values import (
    Value,
)
from gridlang.compiler.units import Unit, is_bare
from gridlang.grammar import syntax


def declare_variable(scope: Scope, node: syntax.Variable) -> None:
    unit = scope.unit(node.unit)
    limits: list[float | None] = []
    with scope.context.holding_faults() as faults:
        bound = bind(scope, node.indexing)
        for limit in (node.lower, node.upper, node.default):
            given = entries(bound, node.indexing, limit) if limit is not None else []
            for leaf, value in given:
                value = demands.as_number(bound.scope, leaf, value)
                value = demands.as_data(bound.scope, leaf, value, "a variable's bound")
                unit = in_declared_unit(bound.scope, leaf, value, unit, node)
            limits.append(_in_base_units(given, unit))
    scope.raise_faults(faults)
    lower, upper, _ = limits
    if lower is not None and upper is not None and lower > upper + 1e-12 * abs(upper):
        message = f"the lower bound of `{node.name.text}` is above its upper bound"
        scope.error("crossed-bounds", message, node.lower or node, "write `in [lower, upper]`")
    shape = Shape(1, frozenset([Term(_unknown(node, lower, upper), 1)]))
    sign = 1 if node.kind == "binary" or (lower is not None and lower >= 0) else None
    scope.show_in(node, unit)
    axes = bound.axes
    if axes and node.default is not None:
        # It also has a value in the rest of a parent set, whose labels are not known here.
        axes = tuple(a._replace(labels=None) if a.name == a.root else a for a in axes)
    scope.declare(node.name, "var", Value("number", axes, unit, shape, sign=sign), node.doc)


def _unknown(node: syntax.Variable, lower: float | None, upper: float | None) -> Unknown:
    """A bound is None if it is absent, or is not a constant."""
    if node.kind == "binary":
        return Unknown(node.name.text, node.name.span, node.kind, True, True, False)
    lower = -math.inf if node.lower is None else lower
    upper = math.inf if node.upper is None else upper
    both_signs = lower is not None and upper is not None and lower < 0 < upper
    bounded = lower != -math.inf, upper != math.inf
    return Unknown(node.name.text, node.name.span, node.kind, *bounded, both_signs)


def _in_base_units(given: list[demands.Typed], unit: Unit | None) -> float | None:
    if len(given) != 1 or unit is None or not isinstance(number := given[0][1].constant, float):
        return None
    return number * unit.scale if is_bare(given[0][0]) else number
