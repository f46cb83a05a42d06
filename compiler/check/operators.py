"""Literals, arithmetic and logic."""

from __future__ import annotations

import math
import operator

from gridlang.compiler.check import demands
from gridlang.compiler.check.indexing import combine_sets
from gridlang.compiler.check.scope import Scope
from gridlang.compiler.check.shape import DATA, Bend, Shape
from gridlang.compiler.check.values import TEXT, UNKNOWN, Value
from gridlang.compiler.check.wording import quoted
from gridlang.compiler.units import ONE, Unit
from gridlang.grammar import syntax

_ARITHMETIC = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": math.pow,
}  # fmt: skip


def constant(number: float, unit: Unit | None) -> Value:
    return Value("number", unit=unit, sign=(number > 0) - (number < 0), constant=number)


def of_number(scope: Scope, node: syntax.Number) -> Value:
    if node.value == 0 and node.unit is None:
        return constant(0.0, None)
    unit = scope.unit(node.unit)
    return constant(float(node.value) * unit.scale, unit) if unit else UNKNOWN


def of_text(scope: Scope, node: syntax.Text) -> Value:
    return TEXT._replace(constant=node.value)


def of_list(scope: Scope, node: syntax.List) -> Value:
    return Value("list", items=tuple(scope.infer(item).detached() for item in node.items))


def of_unary(scope: Scope, node: syntax.Unary) -> Value:
    if node.operator == "not":
        return demands.as_truth(scope, node.operand, scope.infer(node.operand))
    value = demands.number(scope, node.operand)
    return negated(value) if node.operator == "-" else value


def negated(value: Value) -> Value:
    return value._replace(
        shape=value.shape.scaled(-1),
        sign=value.sign and -value.sign,
        constant=-value.constant if isinstance(value.constant, float) else None,
    )


def of_binary(scope: Scope, node: syntax.Binary) -> Value:
    # A long sum nests to the left: a loop keeps its length from counting as depth.
    chain = [node]
    while isinstance(chain[-1].left, syntax.Binary):
        chain.append(chain[-1].left)
    value = scope.infer(chain[-1].left)
    for step in reversed(chain):
        logical = step.operator in ("and", "or")
        inner = scope.given(step.left, step.operator == "and") if logical else scope
        value = combine(scope, step, value, inner.infer(step.right))
    return value


def combine(scope: Scope, node: syntax.Binary, left: Value, right: Value) -> Value:
    if node.operator in "+-*" and left.kind == "set":
        return combine_sets(scope, node, left, right)
    if left.kind == "unknown" and right.kind == "set":
        return UNKNOWN
    logical = node.operator in ("and", "or")
    convert = demands.as_truth if logical else demands.as_number
    left, right = convert(scope, node.left, left), convert(scope, node.right, right)
    result = demands.common_axes(scope, [(node.left, left), (node.right, right)])
    if "unknown" in (left.kind, right.kind, result.kind):
        return UNKNOWN._replace(shape=_opaque((left, right)))
    if logical:
        return result._replace(kind="truth", sign=1)
    result = result._replace(constant=_folded(node.operator, left, right))
    if node.operator in "+-":
        return _added(scope, node, left, negated(right) if node.operator == "-" else right, result)
    if node.operator == "^":
        return _raised(scope, node, left, right, result)
    return _multiplied(scope, node, left, right, result)


def _folded(symbol: str, left: Value, right: Value) -> float | None:
    if not (isinstance(left.constant, float) and isinstance(right.constant, float)):
        return None
    try:
        return float(_ARITHMETIC[symbol](left.constant, right.constant))
    except (ArithmeticError, ValueError):
        return None


def _added(scope: Scope, node: syntax.Binary, left: Value, right: Value, result: Value) -> Value:
    return result._replace(
        unit=demands.common_unit(scope, (node.left, left), (node.right, right)),
        shape=left.shape.plus(right.shape),
        sign=common_sign(left, right),
    )


def common_sign(left: Value, right: Value) -> int | None:
    if left.sign is None or right.sign is None or left.sign * right.sign < 0:
        return None
    return left.sign or right.sign


def _multiplied(
    scope: Scope, node: syntax.Binary, left: Value, right: Value, result: Value
) -> Value:
    unit = None
    if left.unit and right.unit:
        unit = left.unit * right.unit if node.operator == "*" else left.unit / right.unit
    sign = None if left.sign is None or right.sign is None else left.sign * right.sign
    if not right.shape.degree:
        shape = left.shape.scaled(right.sign)
    elif node.operator == "/":
        message = f"{quoted(node)} divides by {demands.variable_in(right)}"
        shape = not_linear(scope, node, message, "multiply both sides by the divisor", left, right)
    elif not left.shape.degree:
        shape = right.shape.scaled(left.sign)
    else:
        shape = _quadratic(scope, node, left, right)
    return result._replace(unit=unit, shape=shape, sign=sign)


def _quadratic(scope: Scope, node: syntax.Binary, left: Value, right: Value) -> Shape:
    if left.shape.degree + right.shape.degree > 2:
        return _too_high(scope, node, left, right)
    both = left.shape.plus(right.shape).undirected()
    if node.operator == "^" or node.left == node.right:
        return both.bent(Bend("square", node.span, 1), 2)
    if left.shape.variables & right.shape.variables or both.bends:
        return both.bent(Bend("square", node.span, 0), 2)
    return both.bent(Bend("product", node.span, _slope(left) * _slope(right)), 2)


def _slope(factor: Value) -> int:
    """The sign of a factor's one coefficient; 0 if it has several, or the data decides."""
    slopes = {term.direction * term.certain for term in factor.shape.terms}
    return slopes.pop() if len(slopes) == 1 else 0


def _too_high(scope: Scope, node: syntax.Binary, *operands: Value) -> Shape:
    hint = "approximate it with `piecewise(...)`, or give a part of it a variable of its own"
    scope.fault("degree", f"{quoted(node)} has a degree above 2 in the variables", node, hint)
    return _opaque(operands)


def not_linear(scope: Scope, node: syntax.Node, message: str, hint: str, *operands: Value) -> Shape:
    scope.fault("nonlinear", message, node, hint)
    return _opaque(operands)


def _opaque(operands: tuple[Value, ...]) -> Shape:
    """Depends on the same variables, in no way that could cause a second message."""
    shape = DATA
    for operand in operands:
        shape = shape.plus(operand.shape)
    return Shape(min(shape.degree, 1), shape.undirected().terms)


def _raised(
    scope: Scope, node: syntax.Binary, base: Value, exponent: Value, result: Value
) -> Value:
    if not demands.has_unit(scope, node.right, exponent, ONE, "an exponent"):
        return UNKNOWN
    power = exponent.constant if isinstance(exponent.constant, float) else None
    unit = base.unit
    if unit and power is not None and abs(power) <= 12:
        unit = unit**power
    elif unit and unit.dimension:
        message = f"{quoted(node.left)} is in {unit}, so its exponent must be a small, fixed number"
        return scope.error("unit-mismatch", message, node, f"divide it by `1 {unit}` first")
    elif unit:
        unit = ONE
    even = power is not None and power % 2 == 0
    sign = 1 if even or base.sign == 1 else None
    return result._replace(unit=unit, sign=sign, shape=_power(scope, node, base, exponent, power))


def _power(
    scope: Scope, node: syntax.Binary, base: Value, exponent: Value, power: float | None
) -> Shape:
    if not (base.shape.degree or exponent.shape.degree) or power == 1:
        return base.shape
    if power == 2:
        return _quadratic(scope, node, base, base)
    if power is not None and power > 2 and power.is_integer():
        return _too_high(scope, node, base)
    if power is None and not exponent.shape.degree:
        return base.shape.undirected().bent(Bend("square", node.span, 0))
    message = f"{quoted(node)} is neither linear nor quadratic in the variables"
    hint = "approximate it with `piecewise(...)`; for a length, use `norm(a, b)`"
    return not_linear(scope, node, message, hint, base, exponent)
