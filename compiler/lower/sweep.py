"""What cannot be vectorised (a solve, a call) is evaluated once for each member that differs."""

from __future__ import annotations

import io
import pickle
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gridlang.compiler.lower.garbage import collect_now_and_then
from gridlang.compiler.lower.mentions import mentions, sure_mentions
from gridlang.compiler.lower.outcomes import NoSolution
from gridlang.compiler.lower.run_state import Ledger, Run, current, running
from gridlang.compiler.lower.scope import Cell, Place, Scope
from gridlang.compiler.lower.values.frame import Frame
from gridlang.compiler.lower.values.vectors import Objects, Value, gathered, lifted
from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import GridError

Rule = Callable[[Any, Place], Value]


def for_each(node: syntax.Node, place: Place, rule: Rule, title: str = "") -> Value:
    """`rule(node, place of one row)` for each distinct row. With a `title`, on the workers."""
    if not place.size:
        return Objects([], np.zeros(0, np.int64))
    if not place.indices_of(node):
        return rule(node, place.scope.at())
    narrow, which = place.narrowed(node)
    names = place.scope.names
    symbolic = any(names[name].symbolic for name in mentions(node) if name in names)
    if title and narrow.size > 1 and not (symbolic and place.stage.building):
        prepare(node, place.scope, set())
        items = _sweep(node, narrow, rule, title)
    else:
        items = [_member(node, narrow, rule, row) for row in range(narrow.size)]
    return gathered(items, np.arange(place.size) if which is None else which)


def _member(node: syntax.Node, place: Place, rule: Rule, row: int) -> Value:
    collect_now_and_then()
    try:
        return lifted(rule(node, place.row_scope(row).at()))
    except GridError as failure:
        first, *rest = failure.diagnostics
        if isinstance(failure, NoSolution) or " (for " in first.message:
            raise
        first = replace(first, message=f"{first.message} (for {place.frame.describe(row)})")
        raise type(failure)(first, *rest) from None


def prepare(node: syntax.Node, scope: Scope, seen: set[int]) -> None:
    """Works out now what the node is sure to read from outside, so that no worker repeats it."""
    cells = [scope.names[name] for name in sorted(sure_mentions(node)) if name in scope.names]
    for cell in [*filter(None, [scope.network_cell]), *cells]:
        if id(cell) in seen or (cell.symbolic and scope.stage and scope.stage.building):
            continue
        seen.add(id(cell))
        try:
            cell.value()
        except GridError:
            continue  # The cell keeps its error for whoever reads it.
        if isinstance(cell.node, syntax.Model | syntax.Function):
            prepare(cell.node, cell.scope, seen)


@dataclass
class Outcome:
    """One member's value and ledger. It leaves a process as bytes without what all share."""

    value: Value
    ledger: Ledger
    shared: list[object] = field(repr=False)

    def __reduce__(self) -> tuple[type, tuple[bytes]]:
        numbers = {id(thing): number for number, thing in enumerate(self.shared)}
        packed = io.BytesIO()
        packer = _Packer(packed, pickle.HIGHEST_PROTOCOL)
        packer.numbers = numbers
        packer.dump((self.value, self.ledger))
        return bytes, (packed.getvalue(),)


class _Packer(pickle.Pickler):
    numbers: dict[int, int]

    def persistent_id(self, thing: object) -> int | None:
        return self.numbers.get(id(thing))


class _Unpacker(pickle.Unpickler):
    shared: list[object]

    def persistent_load(self, number: int) -> object:
        return self.shared[number]


@dataclass
class _Work:
    node: syntax.Node
    place: Place
    rule: Rule
    run: Run
    shared: list[object]

    def __call__(self, row: int) -> Outcome:
        with running(replace(self.run, ledger=Ledger())) as run, np.errstate(all="ignore"):
            return Outcome(_member(self.node, self.place, self.rule, row), run.ledger, self.shared)


def _shared(scope: Scope) -> list[object]:
    """The cells that every member sees, in an order that each run of the program repeats."""
    found: dict[int, Cell] = {}
    stage, pending = scope.stage, [scope]
    while pending:
        scope = pending.pop()
        for cell in [*filter(None, [scope.network_cell]), *scope.names.values()]:
            if id(cell) not in found:
                found[id(cell)] = cell
                if cell.node is not None:
                    pending.append(cell.scope)
    nodes = [cell.node for cell in found.values() if cell.node is not None]
    templates = [node for node in nodes if isinstance(node, syntax.Model | syntax.Function)]
    bodies = [statement for template in templates for statement in template.body]
    return [*found.values(), *nodes, *bodies, *filter(None, [stage])]


def _sweep(node: syntax.Node, place: Place, rule: Rule, title: str) -> list[Value]:
    run, shared = current(), _shared(place.scope)
    frame = Frame(place.size, place.frame.all_axes(), place.frame.indices)
    work = _Work(node, Place(place.scope, frame), rule, replace(run, ledger=Ledger()), shared)
    identity = f"{node.span} {place.scope.member} {place.size}"
    values = []
    for outcome in run.host.sweep(work, place.size, title, identity):
        if isinstance(outcome, bytes):
            unpacker = _Unpacker(io.BytesIO(outcome))
            unpacker.shared = shared
            value, ledger = unpacker.load()
            outcome = Outcome(value, ledger, shared)
        run.ledger.add(outcome.ledger)
        values.append(outcome.value)
    return values
