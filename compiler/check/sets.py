"""`set` declarations."""

from __future__ import annotations

from gridlang.compiler.check import demands
from gridlang.compiler.check.indexing import bind
from gridlang.compiler.check.scope import Scope
from gridlang.compiler.check.subscripts import check_label
from gridlang.compiler.check.values import (
    Axes,
    Axis,
    listed,
    set_names,
    set_of,
)
from gridlang.compiler.check.wording import counted
from gridlang.compiler.program import Input
from gridlang.compiler.units import ONE
from gridlang.grammar import syntax
from gridlang.grammar.syntax import Expression
from gridlang.grammar.unparse import show


def declare_set(scope: Scope, node: syntax.SetDeclaration) -> None:
    name = node.name.text
    with scope.context.holding_faults() as faults:
        inner, axes = bind(scope, node.indexing)
        parent = demands.collection(inner, node.within).parts if node.within else None
        parts: Axes | None = (Axis(name, name, "data"),)
        if node.value is not None:
            parts = _members(inner, node.value, parent)
    if node.within:
        parts = parent
    parts = _named(name, parts, node)
    if not node.indexing or node.value is None:
        sets = set_names((*(axes or ()), *parts) if parts and (axes or len(parts) > 1) else ())
        within = show(node.within) if node.within else None
        given = Input(name, node.name.span, True, sets, ONE, within, node.value is not None)
        scope.context.inputs.setdefault(node.name.span, given)
    scope.show_in(node, ONE)
    value = set_of(parts)._replace(axes=axes)
    scope.declare(node.name, "set", value, node.doc, faults=tuple(faults))


def _members(scope: Scope, node: Expression, parent: Axes | None) -> Axes | None:
    parts = demands.collection(scope, node).parts
    if parts is None or parent is None:
        return parts
    if len(parts) != len(parent):
        message = (
            f"the members of {listed(parent)} have {counted(len(parent), 'part')}, not {len(parts)}"
        )
        scope.error("index-count", message, node, "give each member one label for each set")
    elif isinstance(node, syntax.SetLiteral):
        for own, whole in zip(parts, parent, strict=True):
            check_label(scope, node, own, whole)
    elif any(
        own.origin == whole.origin == "network" and own.root != whole.root
        for own, whole in zip(parts, parent, strict=True)
    ):
        message = f"these members are from {listed(parts)}, not from {listed(parent)}"
        scope.error("wrong-set", message, node, "correct the set after `in`")
    return parts


def _named(name: str, parts: Axes | None, node: syntax.SetDeclaration) -> Axes | None:
    if parts is None or len(parts) > 1:
        return parts and tuple(axis.narrowed() for axis in parts)
    axis = parts[0]
    is_root = not node.within and isinstance(node.value, syntax.Range | syntax.SetLiteral)
    root = name if is_root and axis.origin == "written" else axis.root
    return (axis._replace(name=name, root=root, exact=not node.indexing),)
