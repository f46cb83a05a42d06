"""Built-in functions that pick members of a set, or put them in order."""

from __future__ import annotations

from gridlang.compiler.check import demands
from gridlang.compiler.check.arguments import misused, plain
from gridlang.compiler.check.indexing import bind, varies
from gridlang.compiler.check.scope import Scope
from gridlang.compiler.check.values import (
    UNKNOWN,
    Axes,
    Value,
    member_of,
    set_of,
)
from gridlang.grammar import syntax
from gridlang.grammar.syntax import Call


def end(scope: Scope, call: Call) -> Value:
    """`first` and `last`."""
    nodes = plain(scope, call, [1], f"`{call.function.text}(Set)`")
    if nodes is None:
        return UNKNOWN
    return _one_of(scope, call, demands.collection(scope, nodes[0]).parts)


def _narrowed(parts: Axes | None) -> Axes | None:
    return parts and tuple(axis.narrowed() for axis in parts)


def _one_of(scope: Scope, call: Call, parts: Axes | None) -> Value:
    return member_of(_narrowed(parts))._replace(varying=varies(scope, call))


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
