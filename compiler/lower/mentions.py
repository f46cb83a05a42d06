"""Which names a piece of syntax mentions. Names that it binds itself are counted too."""

from __future__ import annotations

from collections.abc import Iterable

from gridlang.grammar import syntax

DRAWS = frozenset({"normal", "uniform"})


def _parts_read(node: syntax.Node) -> Iterable[syntax.Node]:
    if isinstance(node, syntax.Attribute):
        return (node.target,)
    if isinstance(node, syntax.Binder):
        return (node.collection,)
    if isinstance(node, syntax.Argument | syntax.Declaration | syntax.Formal):
        return (child for child in node.children() if child is not node.name)
    return node.children()


def mentions(node: syntax.Node) -> frozenset[str]:
    # Kept on the node itself: hashing a node would walk all of it each time.
    found: frozenset[str] | None = node.__dict__.get("_mentions")
    if found is None:
        own = [node.text] if isinstance(node, syntax.Name) else []
        found = node.__dict__["_mentions"] = frozenset(own).union(*map(mentions, _parts_read(node)))
    return found


def sure_mentions(node: syntax.Node) -> frozenset[str]:
    """The names outside the branches of conditionals."""
    if isinstance(node, syntax.Name):
        return frozenset([node.text])
    if isinstance(node, syntax.Conditional):
        return sure_mentions(node.condition)
    return frozenset().union(*map(sure_mentions, _parts_read(node)))
