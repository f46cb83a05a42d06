"""Models and functions, whose bodies are checked once for each distinct set of argument types."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from gridlang.compiler.check.access import look_up
from gridlang.compiler.check.arguments import matched
from gridlang.compiler.check.demands import Typed, wrong_kind
from gridlang.compiler.check.scope import Scope, place_of
from gridlang.compiler.check.values import UNKNOWN, Record, Value
from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import Diagnostic, Span


class Instance(NamedTuple):
    """A checked body: the scope at its end, and what was wrong in it."""

    scope: Scope
    diagnostics: tuple[Diagnostic, ...]
    record: Record


class Template:
    def __init__(self, node: syntax.Model | syntax.Function, scope: Scope) -> None:
        self.node = node
        self.scope = scope.nested()
        self.instances: dict[frozenset[tuple[str, Value]], Instance] = {}
        self.parameters = [formal.name.text for formal in node.formals]
        self.required = [formal.name.text for formal in node.formals if formal.default is None]

    def instance(self, arguments: Mapping[str, Value], call: Span | None = None) -> Instance:
        key = frozenset(arguments.items())
        if key not in self.instances:
            self.instances[key] = self._checked(arguments)
        instance = self.instances[key]
        self.scope.context.diagnostics.extend(
            _blamed(found, call) if call and arguments else found for found in instance.diagnostics
        )
        return instance

    def _checked(self, arguments: Mapping[str, Value]) -> Instance:
        is_model = isinstance(self.node, syntax.Model)
        scope = self.scope.inside("model" if is_model else "function")
        with scope.context.holding_diagnostics() as diagnostics:
            for formal in self.node.formals:
                _declare_formal(scope, formal, arguments.get(formal.name.text))
            scope.block.formals, scope.block.entries = scope.block.entries, {}
            scope.run(self.node.body)
        members = scope.block.formals | scope.block.entries
        title = f"a result of {self.node.name.text}"
        record = Record(title, members, is_open=scope.block.is_open)
        return Instance(scope, tuple(dict.fromkeys(diagnostics)), record)


def _declare_formal(scope: Scope, formal: syntax.Formal, given: Value | None) -> None:
    with scope.context.holding_faults() as faults:
        if formal.default is not None and given is not None:
            with scope.context.holding_faults():
                scope.infer(formal.default)
        elif formal.default is not None:
            given = scope.infer(formal.default)
    scope.declare(formal.name, "argument", given or UNKNOWN, faults=tuple(faults))


def _blamed(found: Diagnostic, call: Span) -> Diagnostic:
    """Names the call whose arguments may be the cause."""
    by_arguments = ("unit-mismatch", "wrong-set", "wrong-kind", "missing-index", "index-count")
    if found.code not in by_arguments or not found.span or " (as called at " in found.message:
        return found
    return replace(found, message=f"{found.message} (as called at {place_of(call, found.span)})")


def declare(scope: Scope, node: syntax.Model | syntax.Function) -> None:
    template = Template(node, scope)
    scope.context.templates.append(template)
    if isinstance(node, syntax.Model):
        scope.declare(node.name, "model", Value("model", template=template), node.doc)
    else:
        scope.declare(node.name, "function", Value("function", template=template), node.doc)


def model_named(scope: Scope, name: syntax.Name) -> Template | None:
    entry = look_up(scope, name)
    value = scope.use(name, entry) if entry else UNKNOWN
    if value.kind == "model" and isinstance(value.template, Template):
        return value.template
    wrong_kind(scope, name, value, "a model", "name something declared with `model`")
    return None


def arguments_for(
    scope: Scope, template: Template | None, name: syntax.Name, given: Sequence[syntax.Argument]
) -> dict[str, Typed]:
    if template:
        return matched(scope, name, given, template.parameters, template.required)
    return matched(scope, name, given, [str(place) for place in range(len(given))], is_open=True)


def call(scope: Scope, node: syntax.Call, template: Template) -> Value:
    given = arguments_for(scope, template, node.function, node.arguments)
    instance = template.instance({name: value for name, (_, value) in given.items()}, node.span)
    return Value("record", record=instance.record)
