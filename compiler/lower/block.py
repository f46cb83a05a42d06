"""Walks a list of statements and gives each name its cell. Nothing is evaluated yet."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from gridlang.compiler.arrays import Set
from gridlang.compiler.lower import declarations
from gridlang.compiler.lower.model import sensitivity, variables
from gridlang.compiler.lower.model.stage import ConstraintName
from gridlang.compiler.lower.run_state import current
from gridlang.compiler.lower.scope import Cell, Scope
from gridlang.compiler.lower.values.vectors import Value
from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import error

Placed = tuple[Any, Scope]


@dataclass(frozen=True, eq=False)
class Template:
    """A model or function, with the names that its body can see."""

    node: syntax.Model | syntax.Function
    scope: Scope


@dataclass
class Body:
    """`steps` are the statements that declare nothing, each with the scope at its place."""

    scope: Scope
    own: dict[str, Cell] = field(default_factory=dict)
    steps: list[Placed] = field(default_factory=list)

    def bind(self, cells: dict[str, Cell]) -> None:
        self.own.update(cells)
        self.scope = self.scope.bind(cells)

    def of_kind(self, *kinds: type) -> list[Placed]:
        return [(node, scope) for node, scope in self.steps if isinstance(node, kinds)]


def _objective(node: syntax.Objective, scope: Scope) -> Value:
    return scope.at().raw(node.value)


def _repeat(node: syntax.Repeat, scope: Scope) -> Value:
    from gridlang.compiler.lower.repeat import iterate

    return iterate(node, scope)


_RULES: dict[type, Callable[[Any, Scope], Value]] = {
    syntax.SetDeclaration: declarations.set_,
    syntax.Parameter: declarations.parameter,
    syntax.Let: declarations.definition,
    syntax.Variable: variables.variable,
    syntax.Constraint: ConstraintName,
    syntax.Objective: _objective,
    syntax.Model: Template,
    syntax.Function: Template,
    syntax.Repeat: _repeat,
}


def declare(statements: Sequence[syntax.Statement], scope: Scope) -> Body:
    body = Body(scope)
    for node in statements:
        _declare(node, body)
    return body


def _declare(node: syntax.Statement, body: Body) -> None:
    scope = body.scope
    if isinstance(node, syntax.Sensitivity):
        body.bind({node.name.text: sensitivity.cell(node, scope)})
    elif isinstance(node, syntax.Declaration):
        cell = Cell(_RULES[type(node)], node, scope)
        body.bind({node.name.text: cell})
        if scope.stage:
            scope.stage.enlist(cell)
    elif isinstance(node, syntax.Network):
        body.scope = replace(scope, network_cell=Cell(declarations.network, node, scope))
    elif isinstance(node, syntax.Edit):
        body.scope = replace(scope, network_cell=Cell(declarations.edit, node, scope))
    elif isinstance(node, syntax.Include):
        _include(node, body)
    elif isinstance(node, syntax.Drop) and scope.stage:
        scope.stage.constraints.pop(node.name.text, None)
        scope.stage.objectives.pop(node.name.text, None)
    elif isinstance(node, syntax.Report):
        for item in node.items:
            cell = Cell(declarations.definition, item, body.scope)
            body.steps.append((cell, body.scope))
            if item.name and _is_free(item.name.text, body.scope):
                body.bind({item.name.text: cell})
    else:
        body.steps.append((node, scope))


def _include(node: syntax.Include, body: Body) -> None:
    """A model that is included several times without arguments counts once."""
    template, stage = template_named(node.model, body.scope), body.scope.stage
    shared = stage.included if stage and not node.arguments else {}
    if template not in shared:
        included = instantiate(template, node.arguments, body.scope, False)
        shared[template] = included.own
        body.steps += included.steps
    body.bind(shared[template])


def _is_free(name: str, scope: Scope) -> bool:
    vocabulary = current().vocabulary
    return name not in scope.names and name not in vocabulary.sets and name not in vocabulary.values


def template_named(name: syntax.Name, scope: Scope) -> Template:
    template = scope.at().value(name)
    if not isinstance(template, Template):
        raise error("wrong-kind", f"{name.text} is not a model or function", name.span)
    return template


def instantiate(
    template: Template,
    arguments: Sequence[syntax.Argument],
    caller: Scope,
    with_formals: bool = True,
    inside: Scope | None = None,
) -> Body:
    """The template's body, declared with these arguments. `inside` lends it another stage."""
    scope = template.scope.called_from(inside or caller)
    unnamed = [argument for argument in arguments if argument.name is None]
    given = {formal.name.text: a for formal, a in zip(template.node.formals, unnamed, strict=False)}
    given |= {argument.name.text: argument for argument in arguments if argument.name}
    formals = {}
    for formal in template.node.formals:
        name = formal.name.text
        if name in given:
            formals[name] = Cell(_Argument(formal, scope), given[name], caller)
        elif formal.default is not None:
            default = syntax.Argument(formal.span, formal.name, None, formal.default)
            formals[name] = Cell(declarations.definition, default, scope)
        else:
            raise error("bad-arguments", f"{template.node.name.text} needs a value for {name}")
        scope = scope.bind({name: formals[name]})
    body = declare(template.node.body, scope)
    if with_formals:
        body.own = formals | body.own
    return body


@dataclass(frozen=True, eq=False)
class _Argument:
    """Labels written out for a formal whose default is a set become members of that set."""

    formal: syntax.Formal
    scope: Scope

    def __call__(self, node: syntax.Argument, caller: Scope) -> Value:
        value = declarations.definition(node, caller)
        if not isinstance(value, Set) or value.parent is not None:
            return value
        name = self.formal.name.text if value.name == "label" else value.name
        if isinstance(self.formal.default, syntax.Name):
            whole = self.scope.at().value(self.formal.default)
            if (
                isinstance(whole, Set)
                and (found := whole.root.find(value.labels)).min(initial=0) >= 0
            ):
                return whole.root.subset(found, name)
        return Set(name, value.labels) if value.name == "label" else value
