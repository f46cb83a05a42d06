"""`piecewise`, and its breakpoints."""

from __future__ import annotations

from gridlang.compiler.check import demands, maths
from gridlang.compiler.check.arguments import misused, plain
from gridlang.compiler.check.demands import Typed
from gridlang.compiler.check.indexing import bind, varies
from gridlang.compiler.check.scope import Scope
from gridlang.compiler.check.values import (
    UNKNOWN,
    Value,
)
from gridlang.grammar import syntax
from gridlang.grammar.syntax import Call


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
    return Value("number", unit=unit, shape=shape, varying=varies(scope, call))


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
