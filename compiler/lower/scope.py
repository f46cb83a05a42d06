"""Names and their values, and the place (scope and frame) where an expression is evaluated."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from gridlang.compiler.arrays import Members, Positions
from gridlang.compiler.host import Network
from gridlang.compiler.lower.mentions import DRAWS, mentions
from gridlang.compiler.lower.values.frame import Frame
from gridlang.compiler.lower.values.vectors import Value, lifted, settled
from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import GridError, error

if TYPE_CHECKING:
    from gridlang.compiler.lower.model.stage import Stage

_UNSET = "not yet evaluated"
_NAMES_COPIED = 200


class Cell:
    """A value, worked out as `rule(node, scope)` when it is first read.

    A `symbolic` cell depends on variables: a formula while its model is built, numbers after.
    """

    def __init__(self, rule: Callable[[Any, Scope], Value], node: Any, scope: Scope) -> None:
        self.rule, self.node, self.scope = rule, node, scope
        self._value: Value = _UNSET
        self._failure: GridError | None = None
        self.symbolic: bool = isinstance(node, syntax.Variable | syntax.Constraint) or any(
            scope.names[name].symbolic for name in mentions(node) if name in scope.names
        )
        if self.symbolic and scope.stage:
            scope.stage.symbolic_cells.append(self)

    @staticmethod
    def holding(value: Value, symbolic: bool = False) -> Cell:
        cell = Cell.__new__(Cell)
        cell._value, cell._failure, cell.symbolic, cell.node = value, None, symbolic, None
        return cell

    def value(self) -> Value:
        if self._failure:
            raise self._failure
        if isinstance(self._value, str):
            try:
                self._value = lifted(self.rule(self.node, self.scope))
            except GridError as failure:
                failure.locate(self.node.span)
                self._failure = failure
                raise
        return self._value

    def forget(self) -> None:
        self._value, self._failure = _UNSET, None


@dataclass(frozen=True, eq=False)
class Scope:
    """`swept` holds the indices of the enclosing sweep; `member` says where in a sweep we are.

    Names are those of the place where a body was written. The network, the model being built
    and `member` are those of its caller.
    """

    names: Mapping[str, Cell] = field(default_factory=dict)
    network_cell: Cell | None = None
    stage: Stage | None = None
    swept: Mapping[str, Cell] = field(default_factory=dict)
    member: str = ""

    def bind(self, cells: Mapping[str, Cell]) -> Scope:
        """Large scopes share layers, or a long model would copy its names for each statement."""
        layers: list[Any] = (
            list(self.names.maps) if isinstance(self.names, ChainMap) else [self.names]
        )
        top = dict(cells)
        while layers and len(layers[0]) <= max(len(top), _NAMES_COPIED):
            top = {**layers.pop(0), **top}
        return replace(self, names=ChainMap(top, *layers) if layers else top)

    def called_from(self, caller: Scope) -> Scope:
        return Scope(self.names, caller.network_cell, caller.stage, {}, caller.member)

    def network(self) -> Network:
        if self.network_cell is None:
            hint = 'name one with `network "case30"`, or give one with --network'
            raise error("no-network", "this needs a network, and the run has none", hint=hint)
        network: Network = self.network_cell.value()
        return network

    def at(self, frame: Frame | None = None) -> Place:
        return Place(self, frame or Frame())


@cache
def _rules() -> Mapping[type, Callable[[Any, Place], Value]]:
    # The rules call back into `Place`, so they cannot be imported before it exists.
    from gridlang.compiler.lower.expressions.rules import RULES

    return RULES


@dataclass(frozen=True, eq=False)
class Place:
    scope: Scope
    frame: Frame

    @property
    def size(self) -> int:
        return self.frame.size

    @property
    def stage(self) -> Stage:
        assert self.scope.stage is not None
        return self.scope.stage

    def __getitem__(self, rows: Positions) -> Place:
        return Place(self.scope, self.frame[rows])

    def raw(self, node: syntax.Expression) -> Value:
        """The value, in which entries may be missing."""
        try:
            return lifted(_rules()[type(node)](node, self))
        except GridError as failure:
            failure.locate(node.span)
            raise

    def value(self, node: syntax.Expression) -> Value:
        found = self.raw(node)
        try:
            return settled(found)
        except GridError as failure:
            failure.locate(node.span)
            raise

    def indices_of(self, node: syntax.Node) -> frozenset[str]:
        """The indices that the value can vary with. A random draw varies with all."""
        names = mentions(node)
        if any(name in names and name not in self.scope.names for name in DRAWS):
            return frozenset(self.frame.indices)
        return names.intersection(self.frame.indices)

    def narrowed(self, node: syntax.Node) -> tuple[Place, Positions | None]:
        """The distinct rows that matter to `node`, and which of them each row here is."""
        if not DRAWS.isdisjoint(mentions(node)):
            return self, None
        frame, which = self.frame.narrowed(self.indices_of(node))
        return Place(self.scope, frame), which

    def row_scope(self, row: int) -> Scope:
        """A scope in which the indices are plain names, holding their labels in one row."""
        one = self.frame[np.array([row])]
        cells = {name: Cell.holding(one.index(name)) for name in self.frame.indices}
        member = ", ".join(filter(None, (self.scope.member, self.frame.describe(row))))
        return replace(self.scope.bind(cells), swept={**self.scope.swept, **cells}, member=member)

    def label_axes(self) -> list[Members]:
        """Every index in reach, those of the enclosing sweep first."""
        swept = [cell.value() for cell in self.scope.swept.values()]
        axes = [part for value in swept for part in getattr(value, "parts", (value,))]
        return [axis for axis in axes + self.frame.all_axes() if isinstance(axis, Members)]
