"""What all nodes of the syntax tree share."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from functools import cache
from typing import TypeVar, dataclass_transform

from gridlang.grammar.diagnostics import Span

T = TypeVar("T")


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def node(kind: type[T]) -> type[T]:
    """A frozen dataclass. It inherits `==` and `repr`: generating them would slow every start."""
    return dataclass(frozen=True, eq=False, repr=False)(kind)


@node
class Node:
    span: Span = field(compare=False)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and _compared(self) == _compared(other)

    def __hash__(self) -> int:
        return hash(_compared(self))

    def __repr__(self) -> str:
        parts = (f"{name}={getattr(self, name)!r}" for name in _names(type(self))[0])
        return f"{type(self).__name__}({', '.join(parts)})"

    def children(self) -> list[Node]:
        found = []
        for name in _names(type(self))[1]:
            value = getattr(self, name)
            if isinstance(value, Node):
                found.append(value)
            elif type(value) is tuple:
                found += [item for item in value if isinstance(item, Node)]
        return found

    def walk(self) -> Iterator[Node]:
        pending: list[Node] = [self]
        while pending:
            current = pending.pop()
            yield current
            pending += current.children()[::-1]


def _compared(node: Node) -> tuple[object, ...]:
    return tuple([getattr(node, name) for name in _names(type(node))[1]])


@cache
def _names(kind: type) -> tuple[list[str], list[str]]:
    """The fields after the span, and those of them that carry meaning."""
    after_span = fields(kind)[1:]
    return [each.name for each in after_span], [each.name for each in after_span if each.compare]
