"""Built-in functions of one member at a time."""

from __future__ import annotations

from gridlang.compiler.check import demands
from gridlang.compiler.check.arguments import matched, misused, plain
from gridlang.compiler.check.demands import Typed
from gridlang.compiler.check.indexing import parts_of
from gridlang.compiler.check.operators import not_linear
from gridlang.compiler.check.scope import Scope
from gridlang.compiler.check.shape import DATA, Bend, Shape
from gridlang.compiler.check.values import COUNT, NUMBER, TEXT, UNKNOWN, Value
from gridlang.compiler.check.wording import quoted
from gridlang.compiler.units import ONE, Unit, parse_unit
from gridlang.grammar import syntax
from gridlang.grammar.syntax import Call

_TWO_ARGUMENTS = ("mod", "atan2")
_ANGLES = ("acos", "asin", "atan", "atan2")
_ROUNDING = ("floor", "ceil", "round")
_KEEP_UNIT = (*_ROUNDING, "mod")
ON_DATA = (*_ANGLES, *_KEEP_UNIT, "sqrt", "sign", "sin", "cos", "tan", "exp", "log")


def numbers(scope: Scope, nodes: list[syntax.Expression]) -> list[Typed]:
    return [(node, demands.number(scope, node)) for node in nodes]


def unit_of_all(scope: Scope, operands: list[Typed]) -> Unit | None:
    first = next((operand for operand in operands if operand[1].unit), operands[0])
    units = [demands.common_unit(scope, first, operand) for operand in operands]
    return None if None in units else max(units, key=lambda unit: unit != ONE)


def shape_of_all(operands: list[Typed]) -> Shape:
    shape = DATA
    for _, value in operands:
        shape = shape.plus(value.shape)
    return shape


def piecewise_linear(scope: Scope, call: Call, shape: Shape, bend: Bend | None) -> Shape:
    """`abs`, `min`, `max` and `norm` of expressions with that shape."""
    if shape.degree > 1 and not (bend and bend.kind == "kink"):
        message = f"`{call.function.text}` takes only linear expressions in variables"
        scope.fault("degree", message, call, "give the quadratic part a variable of its own")
        return Shape(1, shape.undirected().terms)
    return shape.bent(bend) if bend else shape


def absolute(scope: Scope, call: Call) -> Value:
    nodes = plain(scope, call, [1], "`abs(x)`")
    if nodes is None:
        return UNKNOWN
    value = demands.number(scope, nodes[0])
    shape = piecewise_linear(scope, call, value.shape.undirected(), Bend("kink", call.span, 1))
    return value._replace(shape=shape, sign=1, constant=None)


def on_data(scope: Scope, call: Call) -> Value:
    """`sqrt`, `sin`, `floor` and the like, which a solver cannot apply to a variable."""
    name = call.function.text
    count = 2 if name in _TWO_ARGUMENTS else 1
    nodes = plain(scope, call, [count], f"`{name}({'a, b' if count == 2 else 'x'})`")
    if nodes is None:
        return UNKNOWN
    operands = numbers(scope, nodes)
    result = demands.common_axes(scope, operands)
    if result is UNKNOWN or any(value.kind == "unknown" for _, value in operands):
        return UNKNOWN
    if shape_of_all(operands).degree:
        message = f"{quoted(call)} is neither linear nor quadratic in the variables"
        hint = "approximate it with `piecewise(...)`"
        if name == "sqrt":
            hint = "write a length as `norm(a, b) <= c`, or square both sides"
        values = (value for _, value in operands)
        result = result._replace(shape=not_linear(scope, call, message, hint, *values))
        if name not in ("sqrt", *_KEEP_UNIT):
            return result
    sign = 1 if name in ("sqrt", "exp") else None
    return result._replace(unit=_unit_after(scope, name, operands), sign=sign)


def _unit_after(scope: Scope, name: str, operands: list[Typed]) -> Unit | None:
    unit = unit_of_all(scope, operands)
    if name == "sqrt":
        return unit and unit**0.5
    if name in _ROUNDING and unit and unit.dimension and unit.scale != 1:
        node = operands[0][0]
        message = f"{quoted(node)} is in {unit}, and `{name}` does not know the size of its steps"
        scope.error("unit-mismatch", message, node, f"write `{name}(x / 1 {unit}) * 1 {unit}`")
        return None
    if name in _KEEP_UNIT:
        return unit
    if name not in ("sign", "atan2"):
        demands.has_unit(scope, *operands[0], ONE, f"the argument of `{name}`")
    return parse_unit("rad") if name in _ANGLES else ONE


def of_label(scope: Scope, call: Call) -> Value:
    """`position(i)`, and the parts of a timestamp."""
    name = call.function.text
    nodes = plain(scope, call, [1], f"`{name}(t)`, with an index")
    if nodes is None:
        return UNKNOWN
    value = scope.infer(nodes[0])
    if value.kind not in ("label", "tuple" if name == "position" else "text"):
        hint = "give it an index, as in `t in Hour`"
        return demands.wrong_kind(scope, nodes[0], value, "a member of a set", hint)
    if name != "position" and value.axis.holds == "number":
        hint = "read the set from a table of dates, or use `mod` and `floor` on its numbers"
        return demands.wrong_kind(scope, nodes[0], value, "a timestamp", hint)
    return COUNT._replace(axes=value.axes, varying=value.varying, array=value.array)


def text(scope: Scope, call: Call) -> Value:
    nodes = plain(scope, call, range(1, 1000), '`text("L", i, "-", j)`')
    values = [scope.infer(node) for node in nodes or ()]
    for node, value in zip(nodes or (), values, strict=True):
        parts_of(scope, node, value)
    return TEXT._replace(varying=any(value.varying for value in values))


def draw(scope: Scope, call: Call) -> Value:
    """`normal` and `uniform`."""
    ends = ("mean", "sd") if call.function.text == "normal" else ("lo", "hi")
    if call.over:
        return misused(scope, call, f"`{call.function.text}({', '.join(ends)}, seed = 0)`")
    given = matched(scope, call.function, call.arguments, (*ends, "seed", "skip"), (*ends, "seed"))
    operands = []
    for name, (node, value) in given.items():
        if name in ends:
            value = demands.single(scope, node, demands.as_number(scope, node, value))
            operands.append((node, demands.as_data(scope, node, value, "a random draw")))
        else:
            demands.as_pure(scope, node, value, f"`{name}`")
    indices = scope.indices().values()
    scope.context.used.update(entry.symbol.span for entry in indices)
    varying = any(entry.value.varying for entry in indices)
    return NUMBER._replace(unit=unit_of_all(scope, operands) if operands else None, varying=varying)
