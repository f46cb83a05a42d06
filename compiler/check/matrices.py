"""`psd` and `eigenvalues`."""

from __future__ import annotations

from gridlang.compiler.check import demands, maths
from gridlang.compiler.check.arguments import misused, plain
from gridlang.compiler.check.indexing import bind
from gridlang.compiler.check.scope import Scope
from gridlang.compiler.check.values import (
    UNKNOWN,
    Axis,
    Value,
)
from gridlang.grammar.syntax import Call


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
