"""Where the checker stands: the names in sight, the block being read, and what it has found."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Literal, NamedTuple

from gridlang.compiler.check.values import UNKNOWN, Axes, Axis, Entry, Value, summary
from gridlang.compiler.program import Input, Symbol
from gridlang.compiler.signatures import Vocabulary
from gridlang.compiler.units import ONE, Unit, parse_unit
from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import Diagnostic, GridError, Severity, Span

Place = Literal["file", "model", "solve", "function", "repeat"]
Rules = Mapping[type, Callable[["Scope", Any], Any]]


class Context:
    """What one check of a program shares. `rules` lead from each type of node to its check."""

    def __init__(self, vocabulary: Vocabulary, rules: Rules, currency: str) -> None:
        self.vocabulary = vocabulary
        self.rules = rules
        self.currency = currency
        self.broken: frozenset[str] = frozenset()
        self.needs_network: Callable[[str], str] = lambda _: ""
        self.ahead: dict[str, Span] = {}
        self.index_names: set[str] = set()
        self.diagnostics: list[Diagnostic] = []
        self.faults: list[Diagnostic] = []
        self.doubted: dict[frozenset[str], Diagnostic] = {}
        self.units: dict[Span, Unit] = {}
        self.inputs: dict[Span, Input] = {}
        self.declared: dict[Span, Entry] = {}
        self.uses: dict[Span, Symbol] = {}
        self.used: set[Span] = set()
        self.templates: list[Any] = []

    @contextmanager
    def holding_faults(self) -> Iterator[list[Diagnostic]]:
        outer, self.faults = self.faults, []
        try:
            yield self.faults
        finally:
            self.faults = outer

    @contextmanager
    def holding_diagnostics(self) -> Iterator[list[Diagnostic]]:
        outer, self.diagnostics = self.diagnostics, []
        try:
            yield self.diagnostics
        finally:
            self.diagnostics = outer


class Block:
    """What the statements of one file, model, function or repeat have said so far.

    An `is_open` block may have more names than are known, because a part of it was unreadable.
    `shared` pairs each model that was included without arguments with each of its declarations.
    """

    def __init__(self, place: Place, is_open: bool = False) -> None:
        self.place = place
        self.is_open = is_open
        self.entries: dict[str, Entry] = {}
        self.formals: dict[str, Entry] = {}
        self.ahead: dict[str, Span] = {}
        self.dropped: dict[str, Span] = {}
        self.shared: frozenset[tuple[object, Span]] = frozenset()
        self.bounded: frozenset[str] = frozenset()
        self.fixed: frozenset[str] = frozenset()
        self.chosen: str | None = None
        self.nonconvex = False
        self.phased: Axis | None = None
        self.keys: dict[str, Span] = {}
        self.updates: dict[str, Value] = {}
        self.caller: Scope | None = None

    def objectives(self) -> dict[str, Entry]:
        return {n: e for n, e in self.entries.items() if e.role in ("minimize", "maximize")}

    def leading_objective(self) -> Entry | None:
        objectives = self.objectives()
        free = [name for name in objectives if name not in self.bounded]
        return objectives.get(self.chosen or next(iter(free or objectives), ""))


class Guard(NamedTuple):
    """A condition that is known to be true, or false, wherever the scope is evaluated."""

    condition: syntax.Expression
    holds: bool


class Scope:
    def __init__(
        self,
        context: Context,
        block: Block,
        names: Mapping[str, Entry],
        guards: tuple[Guard, ...] = (),
    ) -> None:
        self.context = context
        self.block = block
        self.names = dict(names)
        self.guards = guards

    def infer(self, expression: syntax.Expression) -> Value:
        return self.context.rules[type(expression)](self, expression)

    def run(self, statements: Sequence[syntax.Statement]) -> None:
        self.context.rules[tuple](self, statements)

    def nested(self) -> Scope:
        return Scope(self.context, self.block, self.names, self.guards)

    def inside(self, place: Place) -> Scope:
        return Scope(self.context, Block(place, self.block.is_open), self.names)

    def given(self, condition: syntax.Expression, holds: bool = True) -> Scope:
        return Scope(self.context, self.block, self.names, (*self.guards, Guard(condition, holds)))

    def indices(self) -> dict[str, Entry]:
        return {name: entry for name, entry in self.names.items() if entry.role == "index"}

    def is_index(self, name: str) -> bool:
        return name in self.names and self.names[name].role == "index"

    def pinned(self) -> Scope:
        """For the arguments of a call, which is made for one member of each index at a time."""
        scope = self.nested()
        for name, entry in self.indices().items():
            scope.names[name] = entry._replace(value=entry.value.detached())
        return scope

    def report(
        self, code: str, message: str, span: Span, hint: str, severity: Severity = "error"
    ) -> None:
        self.context.diagnostics.append(Diagnostic(code, message, span, hint, severity))

    def error(self, code: str, message: str, node: syntax.Node, hint: str) -> Value:
        self.report(code, message, node.span, hint)
        return UNKNOWN

    def fault(self, code: str, message: str, node: syntax.Node, hint: str) -> None:
        """An error only if the expression ends up in a constraint, objective or bound."""
        self.context.faults.append(Diagnostic(code, message, node.span, hint))

    def use(self, name: syntax.Name, entry: Entry) -> Value:
        self.context.uses[name.span] = entry.symbol
        self.context.used.add(entry.symbol.span)
        self.context.faults.extend(entry.faults)
        return entry.value

    def entry(self, name: syntax.Name, role: str, value: Value, doc: str = "") -> Entry:
        members = value.record.names() if value.record else self.attributes(value.parts)
        symbol = Symbol(name.text, name.span, summary(role, name.text, value), doc, members)
        self.context.uses[name.span] = symbol
        return Entry(role, value, symbol)

    def attributes(self, parts: Axes | None) -> tuple[str, ...]:
        if parts and len(parts) == 1 and parts[0].origin == "network":
            return tuple(self.context.vocabulary.sets.get(parts[0].root, ()))
        return ()

    def declare(
        self, name: syntax.Name, role: str, value: Value, doc: str = "", **rest: Any
    ) -> None:
        entry = self.entry(name, role, value.detached(), doc)._replace(**rest)
        self.context.declared[name.span] = entry
        self.adopt(name.text, entry, name)

    def adopt(self, name: str, entry: Entry, where: syntax.Node) -> None:
        earlier = self.block.entries.get(name) or self.block.formals.get(name)
        if earlier:
            self.error(
                "duplicate-name",
                f"`{name}` is already declared, as `{earlier.symbol.summary}` "
                f"at {place_of(earlier.symbol.span, where.span)}",
                where,
                "give one of the two another name",
            )
            entry = entry._replace(value=UNKNOWN)
        self.names[name] = self.block.entries[name] = entry
        self.block.ahead.pop(name, None)
        self.block.dropped.pop(name, None)

    def unit(self, text: syntax.UnitText | None) -> Unit | None:
        if text is None:
            return ONE
        try:
            return parse_unit(text.text)
        except GridError as failure:
            self.context.diagnostics.extend(d.located(text.span) for d in failure.diagnostics)
            return None

    def show_in(self, node: syntax.Node, unit: Unit | None) -> None:
        """A line of a template that is used with several dimensions is shown with no unit."""
        units = self.context.units
        if unit is None:
            units.setdefault(node.span, _UNDECIDED)
        elif units.get(node.span, _UNDECIDED) is _UNDECIDED:
            units[node.span] = unit
        elif units[node.span].dimension != unit.dimension:
            units[node.span] = ONE

    def raise_faults(self, faults: Iterable[Diagnostic]) -> None:
        self.context.diagnostics.extend(faults)


_UNDECIDED = Unit()


def place_of(span: Span, seen_from: Span) -> str:
    return f"line {span.line}" if span.file == seen_from.file else f"{span.file}:{span.line}"
