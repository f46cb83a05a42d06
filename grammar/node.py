"""What all nodes of the syntax tree share."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import FrozenInstanceError, dataclass, field, fields
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar, dataclass_transform

from gridlang.grammar.diagnostics import Span

T = TypeVar("T")


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def node(kind: type[T]) -> type[T]:
    """A frozen dataclass. It inherits its methods: generating them would slow every start."""
    kind.__doc__ = kind.__doc__ or kind.__name__
    made: Any = dataclass(init=False, eq=False, repr=False)(kind)
    after_span = fields(made)[1:]
    made._shown = [each.name for each in after_span]
    made._meaningful = [each.name for each in after_span if each.compare]
    return kind


@node
class Node:
    span: Span = field(compare=False)
    _shown: ClassVar[list[str]]
    _meaningful: ClassVar[list[str]]

    if not TYPE_CHECKING:  # Type checkers work out each class's own from its fields.

        def __init__(self, *values, **named):
            names = self.__match_args__[: len(values)]
            self.__dict__.update(zip(names, values, strict=True), **named)

        def __setattr__(self, name, value):
            raise FrozenInstanceError(name)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and _compared(self) == _compared(other)

    def __hash__(self) -> int:
        return hash(_compared(self))

    def __repr__(self) -> str:
        parts = (f"{name}={getattr(self, name)!r}" for name in self._shown)
        return f"{type(self).__name__}({', '.join(parts)})"

    def children(self) -> list[Node]:
        found = []
        for name in self._meaningful:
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
    return tuple([getattr(node, name) for name in node._meaningful])
