"""Built-in functions over the members of sets."""

from __future__ import annotations

from functools import reduce

from gridlang.compiler.check import demands, maths
from gridlang.compiler.check.arguments import misused, plain
from gridlang.compiler.check.demands import Typed
from gridlang.compiler.check.indexing import bind, either, varies, warn_of_unused
from gridlang.compiler.check.scope import Scope
from gridlang.compiler.check.shape import Bend, Shape
from gridlang.compiler.check.values import (
    COUNT,
    NUMBER,
    TRUTH,
    UNKNOWN,
    Axes,
    Value,
    member_of,
)
from gridlang.grammar import syntax
from gridlang.grammar.syntax import Call


def _terms(scope: Scope, call: Call) -> tuple[Typed, Axes] | None:
    """The one argument as a single term, and the sets over the whole of which it is taken."""
    name = call.function.text
    usage = f"`{name}(x[i] for i in S)`, or `{name}(x)` for a whole array"
    nodes = plain(scope, call, [1], usage, over=call.over is not None)
    if nodes is None:
        return None
    node = nodes[0]
    if call.over is None:
        earlier = len(scope.context.diagnostics)
        value = scope.infer(node)
        if len(scope.context.diagnostics) > earlier and value.varying:
            return None
        if value.kind == "set":
            return (node, member_of(demands.collection(scope, node).parts)), ()
        if value.axes == () and value.kind in ("number", "truth") and value.varying:
            message = f"`{name}` has one value here, and no set to run over"
            scope.error("missing-index", message, call, f"write {usage}")
        return (node, value._replace(axes=(), array=None)), value.axes or ()
    inner, axes = bind(scope, call.over, points=True)
    value = demands.single(inner, node, inner.infer(node))
    if value.shape.degree:
        warn_of_unused(inner, call.over, "the same term is taken again for each member")
    return (node, value._replace(axes=())), _unfiltered(call.over, axes or ())


def _unfiltered(over: syntax.Indexing, axes: Axes) -> Axes:
    tested = set(over.condition.walk()) if over.condition else set()
    if len(axes) != len(over.binders):
        return ()
    pairs = zip(over.binders, axes, strict=True)
    return tuple(axis for binder, axis in pairs if tested.isdisjoint(binder.names))


def _across(shape: Shape, axes: Axes) -> Shape:
    if not shape.degree:
        return shape
    return shape._replace(summed=shape.summed | {axis.name for axis in axes if axis.exact})


def total(scope: Scope, call: Call) -> Value:
    """`sum` and `mean`."""
    found = _terms(scope, call)
    if found is None:
        return UNKNOWN
    value = demands.as_number(scope, *found[0])
    shape = _across(value.shape, found[1])
    return value._replace(shape=shape, constant=None, varying=varies(scope, call))


def quantifier(scope: Scope, call: Call) -> Value:
    """`any` and `all`."""
    if found := _terms(scope, call):
        demands.as_truth(scope, *found[0])
    return TRUTH._replace(varying=varies(scope, call))


def count(scope: Scope, call: Call) -> Value:
    if call.over and not call.arguments:
        bind(scope, call.over)
    elif call.over is None and len(call.arguments) == 1 and not call.arguments[0].name:
        node = call.arguments[0].value
        value = scope.infer(node)
        if value.kind == "set":
            demands.single(scope, node, value)
        elif value.axes != ():
            demands.as_truth(scope, node, value)
        else:
            demands.wrong_kind(scope, node, value, "a set", "write `count(Set)`")
    elif call.over and any(
        argument.value in binder.names
        for argument in call.arguments
        for binder in call.over.binders
    ):
        misused(scope, call, "`count({i in S if test})`, or `count(test for i in S)`")
    else:
        quantifier(scope, call)
    return COUNT._replace(varying=varies(scope, call))


def _operands(scope: Scope, call: Call) -> tuple[list[Typed], Value, Axes]:
    """Of `f(a, b, ...)`, `f(array)` or `f(a, b for i in S)`: the terms and the result's sets."""
    result = NUMBER._replace(varying=varies(scope, call))
    if len(call.arguments) > 1 and not any(argument.name for argument in call.arguments):
        inner, _ = bind(scope, call.over, points=True)
        operands = [(argument.value, inner.infer(argument.value)) for argument in call.arguments]
        if call.over:
            return [(node, demands.single(inner, node, v)) for node, v in operands], result, ()
        return operands, demands.common_axes(scope, operands), ()
    found = _terms(scope, call)
    return ([found[0]], result, found[1]) if found else ([], UNKNOWN, ())


def _as_numbers(scope: Scope, operands: list[Typed]) -> list[Typed]:
    """None of them if one is unknown."""
    numbers = [(node, demands.as_number(scope, node, value)) for node, value in operands]
    return [] if any(value.kind == "unknown" for _, value in numbers) else numbers


def extreme(scope: Scope, call: Call) -> Value:
    """`min` and `max`."""
    operands, result, axes = _operands(scope, call)
    if result is not UNKNOWN and all(value.kind == "label" for _, value in operands):
        axis = reduce(either, (value.axis for _, value in operands))
        return result._replace(kind="label", parts=(axis.narrowed(),))
    operands = _as_numbers(scope, operands)
    if result is UNKNOWN or not operands:
        return UNKNOWN
    direction = 1 if call.function.text == "max" else -1
    signs = {value.sign for _, value in operands}
    sign = direction if signs & {0, direction} else -direction if signs == {-direction} else None
    bend = Bend("kink", call.span, direction)
    shape = maths.piecewise_linear(scope, call, _across(maths.shape_of_all(operands), axes), bend)
    return result._replace(unit=maths.unit_of_all(scope, operands), shape=shape, sign=sign)


def norm(scope: Scope, call: Call) -> Value:
    operands, result, axes = _operands(scope, call)
    operands = _as_numbers(scope, operands)
    if result is UNKNOWN or not operands:
        return UNKNOWN
    shape = _across(maths.shape_of_all(operands).undirected(), axes)
    shape = maths.piecewise_linear(scope, call, shape, Bend("norm", call.span, 1))
    return result._replace(unit=maths.unit_of_all(scope, operands), shape=shape, sign=1)
