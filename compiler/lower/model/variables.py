"""`var` and `fix`: columns while the model is built, their values once it is solved."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridlang.compiler.arrays import Array, Domain, Floats, Members
from gridlang.compiler.lower.declarations import definition, in_unit, member_values
from gridlang.compiler.lower.expressions.binding import declared
from gridlang.compiler.lower.expressions.operators import data
from gridlang.compiler.lower.model.builder import Source
from gridlang.compiler.lower.run_state import current
from gridlang.compiler.lower.scope import Scope
from gridlang.compiler.lower.values.formula import Formula
from gridlang.compiler.lower.values.frame import Frame
from gridlang.compiler.lower.values.vectors import Always, Defaulted, Value, contents, settled
from gridlang.compiler.lower.values.wholes import rows_in
from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import GridError, error

# A solved value sits within the solver's tolerance of its bounds, and must be fixable again.
_FIX_TOLERANCE = 1e-6
_LARGEST_PARENT = 5_000_000


@dataclass(frozen=True, eq=False)
class _Default:
    node: syntax.Variable
    scope: Scope
    indices: dict[str, tuple[int, ...]]

    def __call__(self, labels: Sequence[Members]) -> Floats:
        assert self.node.default is not None
        size = len(labels[0]) if labels else 1
        place = self.scope.at(Frame(size, list(labels), self.indices))
        domain = Domain(tuple(axis.set for axis in labels))
        default = in_unit(self.node.default, self.node.unit)
        return data(settled(member_values(default, domain, place, self.node.name.text)))


def variable(node: syntax.Variable, scope: Scope) -> Array:
    name, stage = node.name.text, scope.at().stage
    domain, place = declared(node.indexing, scope)
    rest = _Default(node, scope, dict(place.frame.indices)) if node.default else None
    if not stage.building:
        block = stage.columns[name]
        if stage.failure:
            nothing = np.zeros(len(domain))
            return Defaulted(domain, nothing, nothing == 0, Always(stage.failure), rest)
        values = stage.solution()[block.start : block.stop]
        return Defaulted(domain, values if node.kind == "continuous" else values.round(), rest=rest)

    def limit(expression: syntax.Expression | None, otherwise: float) -> Floats:
        if expression is None:
            return np.array([otherwise])
        try:
            return data(settled(member_values(in_unit(expression, node.unit), domain, place, name)))
        except GridError as failure:
            failure.locate(expression.span)
            raise

    lower, upper = limit(node.lower, -np.inf), limit(node.upper, np.inf)
    if node.kind == "binary":
        lower, upper = np.maximum(lower, 0), np.minimum(upper, 1)
    for bad, side in ((lower == np.inf, "lower bound inf"), (upper == -np.inf, "upper bound -inf")):
        if bad.any() and len(domain):
            raise error("bad-value", f"{domain.describe(name, int(bad.argmax()))} has the {side}")
    default = rest(place.frame.all_axes()) if rest else np.zeros(1)
    source = Source(name, node.span, current().units.get(node.span))
    block = stage.builder.add_columns(
        source, domain, lower, upper, node.kind != "continuous", default
    )
    stage.columns[name] = block
    return Defaulted(domain, Formula.of_columns(block.start, len(domain)), rest=rest)


def over_parents(array: Array) -> Array:
    """A solved variable with a default, filled out to the whole of its parent sets."""
    whole = Domain(tuple(axis.root for axis in array.sets))
    if not isinstance(array, Defaulted) or array.rest is None or len(whole) > _LARGEST_PARENT:
        return array
    rows = rows_in(array.domain, whole.axes()) if len(array.domain) else np.full(len(whole), -1)
    outside, values = rows < 0, np.zeros(len(whole))
    values[~outside] = array.values[rows[~outside]]
    if array.missing is not None:
        return Defaulted(whole, values, np.ones(len(whole), bool), array.why, array.rest)
    try:
        values[outside] = array.rest([axis[outside] for axis in whole.axes()])
    except GridError:
        # The default has no value out there; a subscript that reads it will say so.
        return array
    return Defaulted(whole, values, rest=array.rest)


def fix(node: syntax.Fix, scope: Scope) -> None:
    name, stage = node.variable.text, scope.at().stage
    if name not in stage.columns:
        raise error("unknown-name", f"{name} is not a variable of this model")
    block, declaration = stage.columns[name], stage.variables[name].node
    body = in_unit(node.value, declaration.unit)
    value: Value = settled(
        definition(syntax.Fix(node.span, node.variable, node.indexing, body), scope)
    )
    rows = np.arange(len(block.domain))
    if isinstance(value, Array):
        if len(value.sets) != len(block.domain.sets):
            raise error("index-count", f"{name} and the value that it is fixed at differ in sets")
        rows = rows_in(block.domain, value.domain.axes())
        if (rows < 0).any() and declaration.default is None:
            member = value.domain.describe(name, int(rows.argmin()))
            raise error("unknown-label", f"{member} cannot be fixed: the model has no such member")
        value, rows = settled(contents(value)[np.flatnonzero(rows >= 0)]), rows[rows >= 0]
    _fix_columns(scope, block.start + rows, np.broadcast_to(data(value), len(rows)), name)


def _fix_columns(scope: Scope, columns: np.ndarray, values: Floats, name: str) -> None:
    """A value outside the bounds leaves them crossed, and so the model infeasible."""
    builder = scope.at().stage.builder
    whole = builder.integer[columns]
    odd = ~np.isfinite(values) | (whole & (np.abs(values - values.round()) > _FIX_TOLERANCE))
    if odd.any():
        raise error("bad-value", f"{name} cannot be fixed at {values[odd][0]:g}")
    values = np.where(whole, values.round(), values)
    lower, upper = builder.lower[columns], builder.upper[columns]
    nearest = np.clip(values, lower, upper)
    values = np.where(np.abs(nearest - values) <= _FIX_TOLERANCE, nearest, values)
    builder.lower[columns] = np.maximum(lower, values)
    builder.upper[columns] = np.minimum(upper, values)
    builder.integer[columns] = False
