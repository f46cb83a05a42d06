"""Built-in functions over the members of sets."""

from __future__ import annotations

from functools import reduce

from gridlang.compiler.check import demands, maths
from gridlang.compiler.check.arguments import misused, plain
from gridlang.compiler.check.demands import Typed
from gridlang.compiler.check.indexing import bind, either, warn_of_unused
from gridlang.compiler.check.scope import Scope
from gridlang.compiler.check.shape import Bend, Shape
from gridlang.compiler.check.values import (
    COUNT,
    NUMBER,
    TRUTH,
    UNKNOWN,
    Axes,
    Axis,
    Value,
    member_of,
    set_of,
)
from gridlang.grammar import syntax
from gridlang.grammar.syntax import Call


def _varies(scope: Scope, call: Call) -> bool:
    varying = {name for name, entry in scope.indices().items() if entry.value.varying}
    return bool(varying) and any(
        isinstance(node, syntax.Name) and node.text in varying for node in call.walk()
    )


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
    return value._replace(shape=shape, constant=None, varying=_varies(scope, call))


def quantifier(scope: Scope, call: Call) -> Value:
    """`any` and `all`."""
    if found := _terms(scope, call):
        demands.as_truth(scope, *found[0])
    return TRUTH._replace(varying=_varies(scope, call))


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
    return COUNT._replace(varying=_varies(scope, call))


def _operands(scope: Scope, call: Call) -> tuple[list[Typed], Value, Axes]:
    """Of `f(a, b, ...)`, `f(array)` or `f(a, b for i in S)`: the terms and the result's sets."""
    result = NUMBER._replace(varying=_varies(scope, call))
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


def end(scope: Scope, call: Call) -> Value:
    """`first` and `last`."""
    nodes = plain(scope, call, [1], f"`{call.function.text}(Set)`")
    if nodes is None:
        return UNKNOWN
    return _one_of(scope, call, demands.collection(scope, nodes[0]).parts)


def _narrowed(parts: Axes | None) -> Axes | None:
    return parts and tuple(axis.narrowed() for axis in parts)


def _one_of(scope: Scope, call: Call, parts: Axes | None) -> Value:
    return member_of(_narrowed(parts))._replace(varying=_varies(scope, call))


def least(scope: Scope, call: Call) -> Value:
    if call.arguments or not call.over or len(call.over.binders) != 1 or not call.over.condition:
        return misused(scope, call, "`least(k in S if test)`")
    inner, parts = bind(scope, syntax.Indexing(call.over.span, call.over.binders, None))
    demands.condition(inner.pinned(), call.over.condition)
    return _one_of(scope, call, parts)


def _scored(scope: Scope, call: Call, node: syntax.Expression) -> Axes | None:
    """The sets whose members `node` gives a score to."""
    inner, axes = bind(scope, call.over)
    value = demands.as_data(inner, node, demands.number(inner, node), "a score")
    if call.over:
        demands.single(inner, node, value)
        return axes
    if value.axes == ():
        misused(scope, call, f"`{call.function.text}(score[i] for i in S)`")
    return value.axes or None


def best(scope: Scope, call: Call) -> Value:
    """`argmax`, `argmin` and `rank`."""
    name = call.function.text
    nodes = plain(scope, call, [1], f"`{name}(score[i] for i in S)`", call.over is not None)
    if nodes is None:
        return UNKNOWN
    parts = _scored(scope, call, nodes[0])
    return set_of(_narrowed(parts)) if name == "rank" else _one_of(scope, call, parts)


def top(scope: Scope, call: Call) -> Value:
    usage = "`top(k, score[i] for i in S)` or `top(k, Set)`"
    nodes = plain(scope, call, [2], usage, call.over is not None)
    if nodes is None:
        return UNKNOWN
    demands.pure(scope, nodes[0], "the number of members to keep")
    if call.over is None and scope.infer(nodes[1]).kind == "set":
        return set_of(_narrowed(demands.collection(scope, nodes[1]).parts))
    return set_of(_narrowed(_scored(scope, call, nodes[1])))


def matrix(scope: Scope, call: Call) -> Value:
    """The entries of `psd(...)` or `eigenvalues(...)`, as one value."""
    usage = f"`{call.function.text}(re[i, j], im[i, j] for i in S, j in S)`, or with no `im`"
    nodes = plain(scope, call, [1, 2], usage, over=True)
    if nodes is None:
        return UNKNOWN
    inner, axes = bind(scope, call.over)
    if axes is not None and not (len(axes) == 2 and demands.related(*axes)):
        return misused(scope, call, usage)
    operands = [(node, demands.single(inner, node, v)) for node, v in maths.numbers(inner, nodes)]
    shape = maths.piecewise_linear(scope, call, maths.shape_of_all(operands).undirected(), None)
    return Value("number", unit=maths.unit_of_all(inner, operands), shape=shape)


def eigenvalues(scope: Scope, call: Call) -> Value:
    value = demands.as_data(scope, call, matrix(scope, call), "an eigenvalue")
    order = Axis("Eigenvalue", "Eigenvalue", "written", "number")
    return value if value is UNKNOWN else value._replace(axes=(order,), array=call)


def piecewise(scope: Scope, call: Call) -> Value:
    usage = "`piecewise(x, [x0, x1], [y0, y1])` or `piecewise(x, xs[k], ys[k] for k in S)`"
    nodes = plain(scope, call, [2, 3] if call.over else [3], usage, call.over is not None)
    if nodes is None:
        return UNKNOWN
    x = (nodes[0], demands.single(scope, nodes[0], demands.number(scope, nodes[0])))
    inner, _ = bind(scope, call.over, points=True)
    if call.over and len(nodes) == 2:
        names = [name for binder in call.over.binders for name in binder.names]
        if len(names) != 1:
            return misused(scope, call, usage)
        nodes.insert(1, names[0])
    xs, ys = (_breakpoints(inner, node, call.over is not None) for node in nodes[1:])
    if all(isinstance(node, syntax.List) for node in nodes[1:]) and not 0 < len(xs) == len(ys):
        message = f"`piecewise` has {len(xs)} breakpoints, but {len(ys)} values"
        return scope.error("bad-arguments", message, call, "give one value for each breakpoint")
    maths.unit_of_all(scope, [x, *xs])
    shape = maths.piecewise_linear(scope, call, x[1].shape.undirected(), None)
    unit = maths.unit_of_all(scope, ys) if ys else None
    return Value("number", unit=unit, shape=shape, varying=_varies(scope, call))


def _breakpoints(scope: Scope, node: syntax.Expression, swept: bool) -> list[Typed]:
    found = [(node, scope.infer(node))] if swept or not isinstance(node, syntax.List) else []
    if not found and isinstance(node, syntax.List):
        found = [(item, scope.infer(item)) for item in node.items]
    elif not swept:
        value = found[0][1]
        if value.kind == "list":
            found = [(node, item) for item in value.items]
        elif value.axes == () or len(value.axes or "?") > 1:
            hint = "write `[a, b, ...]`, or add `for k in S`"
            found = [(node, demands.wrong_kind(scope, node, value, "a list", hint))]
        else:
            found = [(node, value._replace(axes=()))]
    points = [(n, demands.single(scope, n, demands.as_number(scope, n, v))) for n, v in found]
    return [(n, demands.as_data(scope, n, v, "a breakpoint")) for n, v in points]
