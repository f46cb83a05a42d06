"""Checks a whole program, by leading each statement and expression to its rule."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import filterfalse
from typing import Any

from gridlang.compiler.check import (
    access,
    calls,
    conditions,
    constraints,
    declarations,
    directives,
    edits,
    indexing,
    operators,
    outputs,
    repeats,
    sets,
    solves,
    subscripts,
    templates,
    variables,
    verdicts,
)
from gridlang.compiler.check.scope import Block, Context, Rules, Scope
from gridlang.compiler.check.values import Entry
from gridlang.compiler.program import CheckedProgram
from gridlang.compiler.signatures import Vocabulary
from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import Diagnostic, Span, warning

_MODELS = ("file", "model", "solve")
_PLACES: dict[type, tuple[str, Collection[str]]] = {
    syntax.Network: ("network", ("file",)),
    syntax.Import: ("import", ("file",)),
    syntax.Report: ("report", ("file",)),
    syntax.Edit: ("network", ("file", "model", "function", "repeat")),
    syntax.Variable: ("var", _MODELS),
    syntax.Constraint: ("constraint", _MODELS),
    syntax.Objective: ("minimize` or `maximize", _MODELS),
    syntax.Include: ("include", _MODELS),
    syntax.Drop: ("drop", _MODELS),
    syntax.Bound: ("bound", _MODELS),
    syntax.Fix: ("fix", _MODELS),
    syntax.ChooseObjective: ("objective", _MODELS),
    syntax.Nonconvex: ("nonconvex", _MODELS),
    syntax.RollingPhase: ("phase", _MODELS),
    syntax.ChosenPhase: ("phase", _MODELS),
    syntax.SolverChoice: ("solver", _MODELS),
    syntax.Until: ("until", ("repeat",)),
    syntax.Next: ("next", ("repeat",)),
}
_PLACE_NAMES = {
    "file": "at the top level of a file",
    "model": "in a model",
    "solve": "in the block of a solve",
    "function": "in a function",
    "repeat": "in a repeat",
}
_MUST_BE_READ = (
    "set", "param", "let", "var", "sensitivity", "argument", "repeat", "model", "function",
)  # fmt: skip
_ANY_NAME_MAY_BE_MISSING = frozenset({"import", "include", "network"})


def _first_declared(statements: Sequence[syntax.Statement]) -> dict[str, Span]:
    return {s.name.text: s.name.span for s in statements[::-1] if isinstance(s, syntax.Declaration)}


def _run(scope: Scope, statements: Sequence[syntax.Statement]) -> None:
    scope.block.ahead |= _first_declared(statements)
    for statement in statements:
        keyword, places = _PLACES.get(type(statement), ("", _PLACE_NAMES))
        if scope.block.place not in places:
            message = f"`{keyword}` cannot stand {_PLACE_NAMES[scope.block.place]}"
            hint = "put it " + " or ".join(_PLACE_NAMES[place] for place in places)
            scope.error("misplaced", message, statement, hint)
            if not isinstance(statement, syntax.Declaration):
                scope.block.is_open |= isinstance(statement, syntax.Import | syntax.Include)
                continue
        if isinstance(statement, syntax.Until | syntax.Next):
            RULES[type(statement)](scope, statement)
            continue
        with scope.context.holding_faults() as faults:
            RULES[type(statement)](scope, statement)
        scope.raise_faults(faults)


def _nothing_to_check(scope: Scope, statement: Any) -> None:
    """The network and the imports are settled before checking starts."""


RULES: Rules = {
    tuple: _run,
    syntax.Name: access.of_name,
    syntax.Number: operators.of_number,
    syntax.Text: operators.of_text,
    syntax.Unary: operators.of_unary,
    syntax.Binary: operators.of_binary,
    syntax.Comparison: conditions.of_comparison,
    syntax.Membership: subscripts.of_membership,
    syntax.Range: indexing.of_range,
    syntax.Conditional: conditions.of_conditional,
    syntax.Subscript: subscripts.of_subscript,
    syntax.Attribute: access.of_attribute,
    syntax.Call: calls.of_call,
    syntax.Tuple: indexing.of_tuple,
    syntax.List: operators.of_list,
    syntax.SetLiteral: indexing.of_literal,
    syntax.SetBuilder: indexing.of_builder,
    syntax.Table: declarations.of_table,
    syntax.Solve: solves.of_solve,
    syntax.Network: _nothing_to_check,
    syntax.Import: _nothing_to_check,
    syntax.Edit: edits.edit,
    syntax.SetDeclaration: sets.declare_set,
    syntax.Parameter: declarations.declare_parameter,
    syntax.Let: declarations.declare_let,
    syntax.Variable: variables.declare_variable,
    syntax.Constraint: constraints.declare_constraint,
    syntax.Objective: constraints.declare_objective,
    syntax.Sensitivity: constraints.declare_sensitivity,
    syntax.Model: templates.declare,
    syntax.Function: templates.declare,
    syntax.Repeat: repeats.declare_repeat,
    syntax.Until: repeats.until,
    syntax.Next: repeats.next_value,
    syntax.Include: directives.include,
    syntax.Drop: directives.drop,
    syntax.Bound: directives.bound,
    syntax.Fix: directives.fix,
    syntax.ChooseObjective: directives.choose_objective,
    syntax.Nonconvex: directives.nonconvex,
    syntax.RollingPhase: directives.rolling_phase,
    syntax.ChosenPhase: directives.chosen_phase,
    syntax.SolverChoice: directives.solver,
    syntax.Report: outputs.report,
    syntax.Expect: outputs.expect,
    syntax.Warn: outputs.warn,
}


def check(
    statements: Sequence[syntax.Statement],
    vocabulary: Vocabulary,
    file: str,
    *,
    currency: str = "USD",
    earlier: Sequence[Diagnostic] = (),
    broken: frozenset[str] = frozenset(),
    needs_network: Callable[[str], str] = lambda _: "",
    is_silenced: Callable[[Diagnostic], bool] = lambda _: False,
) -> CheckedProgram:
    """`statements` are those of `file` and of its imports, and `currency` is that of a network.

    `earlier` are the diagnostics of reading them, `broken` the names that unreadable statements
    declare. `needs_network` says what kind of network, if any, would have brought a name.
    """
    context = Context(vocabulary, RULES, currency)
    context.broken, context.needs_network = broken, needs_network
    context.diagnostics.extend(earlier)
    block = Block("file", is_open=bool(broken & _ANY_NAME_MAY_BE_MISSING))
    context.ahead = _first_declared(statements)
    scope = Scope(context, block, calls.built_in_names(context))
    scope.run(statements)
    verdicts.judge(scope)
    _check_uncalled(context, file)
    for entry in block.entries.values():
        # What no solve could use is excused only by being reported.
        if entry.role != "report" and _is_idle(context, entry, file):
            scope.raise_faults(entry.faults)
    context.diagnostics.extend(context.doubted.values())
    context.diagnostics.extend(_unused(scope, statements, file))
    return CheckedProgram(
        tuple(statements),
        _tidied(filterfalse(is_silenced, context.diagnostics), file),
        vocabulary,
        tuple(context.inputs.values()),
        context.units,
        tuple(entry.symbol for entry in context.declared.values()),
        context.uses,
    )


def _check_uncalled(context: Context, file: str) -> None:
    """The last come first, since they may call the others. Imports are linted on their own."""
    seen = set()
    while context.templates:
        template = context.templates.pop()
        span = template.node.span
        if not template.instances and span not in seen:
            with context.holding_diagnostics() as diagnostics:
                scope = template.instance({}).scope
                verdicts.judge(scope, complete=False)
            context.diagnostics.extend(diagnostics if span.file == file else ())
        seen.add(span)


def _unused(
    scope: Scope, statements: Sequence[syntax.Statement], file: str
) -> Iterator[Diagnostic]:
    """A file that neither reports nor solves is a part: its declarations are for importers."""
    context = scope.context
    roles = {entry.role for entry in scope.block.entries.values()}
    runs = any(isinstance(s, syntax.Report | syntax.Expect) for s in statements)
    if not (runs or roles & {"minimize", "maximize"}):
        return
    for span, entry in context.declared.items():
        if entry.role in _MUST_BE_READ and _is_idle(context, entry, file):
            message = f"the {entry.role} `{entry.symbol.name}` is never used"
            yield warning("unused", message, span, "use it, report it or remove it")


def _is_idle(context: Context, entry: Entry, file: str) -> bool:
    return entry.symbol.span.file == file and entry.symbol.span not in context.used


def _tidied(diagnostics: Iterable[Diagnostic], file: str) -> tuple[Diagnostic, ...]:
    """In order, once for each place, and without the guesses that an error could have caused."""
    unique: dict[object, Diagnostic] = {}
    for found in diagnostics:
        unique.setdefault((found.code, found.span or found.message), found)
    kept = list(unique.values())
    if any(found.severity == "error" for found in kept):
        kept = [found for found in kept if found.severity == "error"]

    def place(found: Diagnostic) -> tuple[bool, str, int, int]:
        span = found.span
        return (span.file == file, span.file, span.line, span.column) if span else (False, "", 0, 0)

    return tuple(sorted(kept, key=place))
