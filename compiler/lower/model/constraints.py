"""`constraint` and `bound` statements, as rows and cones."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gridlang.compiler.arrays import Array, Domain, Floats, Positions
from gridlang.compiler.lower.expressions.aggregates import collected
from gridlang.compiler.lower.expressions.binding import conjuncts, declared
from gridlang.compiler.lower.expressions.matrices import add_semidefinite
from gridlang.compiler.lower.expressions.operators import compared, numeric, truths
from gridlang.compiler.lower.model.big_m import add_switched
from gridlang.compiler.lower.model.builder import Builder, Source
from gridlang.compiler.lower.model.quadratic import (
    add_cones,
    add_nonconvex,
    add_quadratic,
    has_products,
)
from gridlang.compiler.lower.model.stage import DualSource, Lowered
from gridlang.compiler.lower.run_state import current
from gridlang.compiler.lower.scope import Place, Scope
from gridlang.compiler.lower.templates import is_users
from gridlang.compiler.lower.values.formula import ONE, Formula
from gridlang.compiler.lower.values.vectors import Value
from gridlang.compiler.lower.values.wholes import opened
from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import error

INF = np.inf
Limit = Floats | float


@dataclass(frozen=True, eq=False)
class Target:
    """The members of a constraint that are being lowered. `off` is set under an implication."""

    source: Source
    record: Lowered
    place: Place
    members: Positions | None = None
    off: Formula | None = None

    @property
    def builder(self) -> Builder:
        return self.place.stage.builder

    @property
    def domain(self) -> Domain:
        whole = self.record.domain
        return whole if self.members is None else whole.select(self.members)

    @property
    def size(self) -> int:
        return len(self.record.domain if self.members is None else self.members)

    def __getitem__(self, rows: Positions) -> Target:
        members = rows if self.members is None else self.members[rows]
        off = None if self.off is None else self.off[rows]
        return Target(self.source, self.record, self.place[rows], members, off)


def builtin_call(node: syntax.Expression, place: Place, name: str) -> syntax.Call | None:
    if isinstance(node, syntax.Call) and node.function.text == name and not is_users(node, place):
        return node
    return None


def lower_constraint(node: syntax.Constraint, scope: Scope) -> Lowered:
    domain, place = declared(node.indexing, scope)
    source = Source(node.name.text, node.span, current().units.get(node.span))
    target = Target(source, Lowered(domain), place)
    for trigger in conjuncts(node.trigger):
        target = _triggered(trigger, target) if target.size else target
    _lower(node.body, target)
    return target.record


def lower_bound(node: syntax.Bound, scope: Scope, objective: Value) -> None:
    name, limit = node.objective.text, numeric(scope.at().value(node.limit))
    if isinstance(limit, Formula):
        raise error("variable-in-data", f"the bound on {name} must be data", node.limit.span)
    unit = current().units.get(scope.at().stage.objectives[name].node.span)
    target = Target(Source(name, node.span, unit), Lowered(Domain()), scope.at())
    lower, upper = (-INF, limit) if node.operator == "<=" else (limit, INF)
    _between(target, Formula.of(numeric(objective), 1), lower, upper, "bound")


def _triggered(node: syntax.Expression, target: Target) -> Target:
    """A trigger on data picks rows. One on a binary gives what is 0 just when it holds."""
    place = target.place
    wanted: Value = ONE
    if isinstance(node, syntax.Unary) and node.operator == "not":
        flag, wanted = place.value(node.operand), ONE * 0
    elif isinstance(node, syntax.Comparison) and node.operators in (("==",), (">=",), ("<=",)):
        flag, wanted = (place.value(side) for side in node.operands)
        if isinstance(wanted, Formula) and node.operators == ("==",):
            flag, wanted = wanted, flag
    else:
        flag = place.value(node)
    if not isinstance(flag, Formula):
        return target[np.flatnonzero(truths(place.value(node), place.size))]
    builder, flag = target.builder, Formula.of(flag, place.size)
    sign = node.operators[0] if isinstance(node, syntax.Comparison) else "=="
    least, most = builder.interval(flag.linear_part())
    matrix = builder.predictions.written_out(flag).matrix(builder.width)
    whole = builder.integer[matrix.indices].all() and (matrix.data == matrix.data.round()).all()
    value = numeric(wanted)
    if whole and not flag.products and not isinstance(value, Formula):
        at_top, at_bottom = (value == most) & (sign != "<="), (value == least) & (sign != ">=")
        if (at_top | at_bottom).all():
            off = (flag - value) * np.where(at_top, -1.0, 1.0)
            target.record.sources = None
            return replace(target, off=off if target.off is None else off + target.off)
    hint = "write `flag[i] == 1 => ...` or `flag[i] == 0 => ...` with a binary variable"
    raise error("bad-implication", "the left of => must test a binary for 0 or 1", node.span, hint)


def _lower(node: syntax.Expression, target: Target) -> None:
    place = target.place
    if not target.size:
        return
    if len(parts := conjuncts(node)) > 1:
        for part in parts:
            _lower(part, target)
    elif isinstance(node, syntax.Conditional):
        holds = truths(place.value(node.condition), place.size)
        if place.frame.axes:
            _lower(node.then, target[np.flatnonzero(holds)])
            _lower(node.otherwise, target[np.flatnonzero(~holds)])
        else:
            _lower(node.then if holds[0] else node.otherwise, target)
    elif call := builtin_call(node, place, "psd"):
        _refuse_under_implication(target, "psd")
        add_semidefinite(call, target.source, target.domain, place)
    elif isinstance(node, syntax.Comparison):
        if not _lower_special(node, target):
            _lower_chain(node, target, [place.value(operand) for operand in node.operands])
    else:
        _require_true(target, place.value(node))


def _require_true(target: Target, holds: Value) -> None:
    _between(target, Formula(target.size, truths(holds, target.size).astype(float)), 1.0, 1.0)


def _refuse_under_implication(target: Target, what: str) -> None:
    target.record.sources = None
    if target.off is not None:
        raise error("bad-implication", f"the right of => must be linear, not {what}")


def _whole(target: Target, values: list[Value]) -> tuple[Target, list[Value]]:
    """A constraint without indices takes its members from the whole arrays that it compares."""
    domain, vectors = opened(values)
    if domain is None:
        return target, vectors
    if target.place.frame.axes:
        hint = "give the array its subscripts"
        raise error("missing-index", "a whole array stands in an indexed constraint", hint=hint)
    target.record.domain = domain
    off = None if target.off is None else Formula.of(target.off, len(domain))
    return replace(target, off=off), vectors


def _lower_special(node: syntax.Comparison, target: Target) -> bool:
    """`abs(x) <= c` and `norm(...) <= c` need no helper column."""
    if node.operators not in (("<=",), (">=",)):
        return False
    place, sign = target.place, 1.0 if node.operators == ("<=",) else -1.0
    small, large = node.operands[:: int(sign)]
    if call := builtin_call(small, place, "abs"):
        target, values = _whole(target, [place.value(call.arguments[0].value), place.value(large)])
        inner, limit = Formula.of(numeric(values[0]), target.size), numeric(values[1])
        if isinstance(limit, Formula):
            _between(target, inner - limit, -INF, 0.0, "upper", sign)
            _between(target, -inner - limit, -INF, 0.0, "lower", sign)
        else:
            _between(target, inner, -limit, limit, sign=sign, widens=True)
        return True
    if (call := builtin_call(small, place, "norm")) and not isinstance(
        limit := place.value(large), Array
    ):
        _refuse_under_implication(target, "a cone")
        entries, owners = collected(call, place)
        head, tail = (
            Formula.of(numeric(limit), target.size),
            Formula.of(numeric(entries), len(owners)),
        )
        if head.products or tail.products:
            raise error("degree", "a cone's entries must be linear in the variables", node.span)
        target.builder.press(tail.times(tail), True, False)
        target.builder.press(head, False, True)
        live = head.offsets() < INF
        rows, kept = np.flatnonzero(live), np.flatnonzero(live[owners])
        owners = (np.cumsum(live) - 1)[owners[kept]]
        domain = target.domain if live.all() else target.domain.select(rows)
        add_cones(target.builder, target.source, domain, [head[rows]], tail[kept], owners)
        return True
    return False


def _lower_chain(node: syntax.Comparison, target: Target, values: list[Value]) -> None:
    target, values = _whole(target, values)
    signs, variable = node.operators, [isinstance(value, Formula) for value in values]
    if signs in (("<=", "<="), (">=", ">=")) and variable == [False, True, False]:
        lower, upper = (numeric(v) for v in values[:: 2 if signs[0] == "<=" else -2])
        _between(target, Formula.of(values[1], target.size), lower, upper)
        return
    for number, sign in enumerate(signs):
        left, right = values[number : number + 2]
        if sign not in ("==", "<=", ">="):
            if variable[number] or variable[number + 1]:
                raise error("strict-inequality", f"a solver cannot hold {sign}", node.span)
            _require_true(target, compared(sign, left, right))
            continue
        if not (variable[number] or variable[number + 1]) and compared(sign, left, right).all():
            continue
        opens_chain = number == 0 and len(signs) > 1
        part = "" if len(signs) == 1 else "lower" if opens_chain == (sign == "<=") else "upper"
        excess = Formula.of(numeric(left), target.size) - numeric(right)
        limits = (-INF if sign == "<=" else 0.0), (INF if sign == ">=" else 0.0)
        _between(target, excess, *limits, part, -1.0 if opens_chain else 1.0)


def _between(
    target: Target,
    formula: Formula,
    lower: Value,
    upper: Value,
    part: str = "",
    sign: float = 1.0,
    widens: bool = False,
) -> None:
    builder, source, domain = target.builder, target.source, target.domain
    builder.press(formula, upper < INF, lower > -INF)
    if has_products(formula).any():
        _refuse_under_implication(target, "quadratic")
        _between_quadratic(target, formula, np.atleast_1d(lower), np.atleast_1d(upper))
    elif (off := target.off) is not None:
        for excess, side in _excesses(
            formula.linear_part(), np.atleast_1d(lower), np.atleast_1d(upper)
        ):
            switch = partial(add_switched, builder, source, domain, excess, off, side)
            builder.finishers.insert(0, switch)
    else:
        rows = builder.add_rows(source, domain, formula, lower, upper, part)
        members = np.arange(target.size) if target.members is None else target.members
        if target.record.sources is not None and current().wants_duals:
            made = members if rows.kept is None else members[rows.kept]
            target.record.sources.append(DualSource(rows, made, sign, widens))


def _excesses(formula: Formula, lower: Floats, upper: Floats) -> list[tuple[Formula, str]]:
    """What must be at most 0, for each side that has a limit."""
    sides = [(formula - upper, "upper")] if (upper < INF).any() else []
    return sides + ([(-formula + lower, "lower")] if (lower > -INF).any() else [])


def _between_quadratic(target: Target, formula: Formula, lower: Floats, upper: Floats) -> None:
    builder, source, domain = target.builder, target.source, target.domain
    if (lower == upper).all():
        excess, curved = formula - upper, has_products(formula)
        flat, rows = np.flatnonzero(~curved), np.flatnonzero(curved)
        builder.add_rows(source, domain.select(flat), excess[flat].linear_part(), 0.0, 0.0)
        add_nonconvex(builder, source, domain.select(rows), excess[rows], 0.0, 0.0)
        return
    for excess, _ in _excesses(formula, lower, upper):
        add_quadratic(builder, source, domain, excess)
