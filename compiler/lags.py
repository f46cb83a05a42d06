"""A lag in a branch of an `if` is still a lag: `x[if c then last(T) else t - 1]`."""

from __future__ import annotations

from dataclasses import replace

from gridlang.grammar import syntax


def as_choice(node: syntax.Subscript) -> syntax.Conditional | None:
    """With such an `if` moved outside the brackets, if there is one."""
    for at, index in enumerate(node.indices):
        if isinstance(index, syntax.Conditional) and _may_lag(index):
            then, otherwise = (
                replace(node, indices=(*node.indices[:at], branch, *node.indices[at + 1 :]))
                for branch in (index.then, index.otherwise)
            )
            return replace(index, span=node.span, then=then, otherwise=otherwise)
    return None


def _may_lag(node: syntax.Expression) -> bool:
    if isinstance(node, syntax.Conditional):
        return _may_lag(node.then) or _may_lag(node.otherwise)
    return isinstance(node, syntax.Binary) and node.operator in ("+", "-")
