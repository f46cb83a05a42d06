"""Calls of the user's own functions."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from gridlang.compiler.host import Record
from gridlang.compiler.lower.block import Template, instantiate, template_named
from gridlang.compiler.lower.checks import run_checks
from gridlang.compiler.lower.run_state import current
from gridlang.compiler.lower.scope import Cell, Place
from gridlang.compiler.lower.sweep import for_each
from gridlang.compiler.lower.values.vectors import Value
from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import GridError, error


@dataclass(frozen=True, eq=False)
class Declared(Record):
    """The names that a body declared, as the members of its result."""

    title: str
    cells: Mapping[str, Cell]

    def member(self, name: str) -> Value:
        if name not in self.cells:
            raise error("unknown-name", f"{self.title} has no {name}")
        return self.cells[name].value()

    def only(self, name: str) -> Declared:
        """Without the steps that led to this member, which a long sweep has no room to keep."""
        try:
            return Declared(self.title, {name: Cell.holding(self.member(name))})
        except GridError:
            return self  # Whoever reads the member meets the error again.

    def work_out(self, names: frozenset[str]) -> None:
        """Evaluates members now, in the worker that has this member of a sweep."""
        for name, cell in self.cells.items():
            if name in names:
                try:
                    cell.value()
                except GridError:
                    continue  # The cell keeps its error for whoever reads it.


@dataclass(frozen=True)
class _Call:
    """`wanted` is the one member that will be read, where the text shows that."""

    wanted: str | None
    swept: bool

    def __call__(self, node: syntax.Call, place: Place) -> Declared:
        template = template_named(node.function, place.scope)
        body = instantiate(template, node.arguments, place.scope)
        result = Declared(node.function.text, body.own)
        run_checks(body)
        if self.swept and self.wanted:
            return result.only(self.wanted)
        if self.swept:
            result.work_out(current().members_read)
        return result


def is_users(node: syntax.Call, place: Place) -> bool:
    cell = place.scope.names.get(node.function.text)
    if cell is not None and isinstance(cell.node, syntax.Argument):
        return isinstance(cell.value(), Template)
    return cell is not None and isinstance(cell.node, syntax.Function)


def call_function(node: syntax.Call, place: Place, member: str | None = None) -> Value:
    return for_each(node, place, _Call(member, bool(place.indices_of(node))), node.function.text)


def call_for_member(node: syntax.Call, place: Place, member: str) -> Value:
    return call_function(node, place, member) if is_users(node, place) else place.raw(node)
