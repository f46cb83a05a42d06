"""Statements that shape a solve: `include`, `drop`, `bound`, `fix`, `phase` and the like."""

from __future__ import annotations

from collections.abc import Collection

from gridlang.compiler.check import demands
from gridlang.compiler.check.arguments import indexed, matched
from gridlang.compiler.check.scope import Scope
from gridlang.compiler.check.templates import arguments_for, model_named
from gridlang.compiler.check.values import SCALARS, UNKNOWN, Axis, Entry, label, listed
from gridlang.compiler.check.wording import suggestion
from gridlang.compiler.units import ONE, is_bare, parse_unit
from gridlang.grammar import syntax

_OBJECTIVES = ("minimize", "maximize")


def include(scope: Scope, node: syntax.Include) -> None:
    template, block = model_named(scope, node.model), scope.block
    given = arguments_for(scope, template, node.model, node.arguments)
    if template is None:
        block.is_open = True
        return
    arguments = {name: value for name, (_, value) in given.items()}
    included = template.instance(arguments, node.span).scope.block
    shared = included.shared
    if not node.arguments:
        shared |= {(template, entry.symbol.span) for entry in included.entries.values()}
    again = {span for _, span in shared & block.shared}
    block.shared |= shared
    new = {name: e for name, e in included.entries.items() if e.symbol.span not in again}
    clashes = [name for name in new if name in block.entries or name in block.formals]
    for name, entry in new.items():
        if name not in clashes[1:]:
            scope.adopt(name, entry, node)
    block.is_open |= included.is_open
    block.nonconvex |= included.nonconvex
    block.bounded |= included.bounded
    block.fixed |= included.fixed
    block.chosen = included.chosen or block.chosen
    block.phased = included.phased or block.phased


def _own(scope: Scope, name: syntax.Name, roles: Collection[str], kind: str) -> Entry | None:
    """One of the model's own declarations."""
    entries = scope.block.entries
    entry = entries.get(name.text)
    if entry and entry.role in roles:
        scope.use(name, entry)
        return entry
    if entry:
        message = f"`{name.text}` is declared as `{entry.symbol.summary}`, which is not {kind}"
        scope.error("wrong-kind", message, name, f"name {kind} of the model")
    elif not (scope.block.is_open or name.text in scope.context.broken):
        choices = [other for other, found in entries.items() if found.role in roles]
        message = f"the model does not have {kind} `{name.text}` at this point"
        scope.error("unknown-name", message, name, suggestion(name.text, choices))
    return None


def _caller_first(scope: Scope) -> Scope:
    caller = scope.block.caller
    if caller is None:
        return scope
    declared = {name: entry for name, entry in caller.names.items() if entry.symbol.span.line}
    return Scope(scope.context, scope.block, scope.names | declared, scope.guards)


def drop(scope: Scope, node: syntax.Drop) -> None:
    if entry := _own(scope, node.name, ("constraint", *_OBJECTIVES), "a constraint or objective"):
        name = node.name.text
        del scope.block.entries[name]
        scope.block.dropped[name] = node.span
        if entry.role == "constraint":
            scope.names.pop(name, None)
        if scope.block.chosen == name:
            scope.block.chosen = None


def bound(scope: Scope, node: syntax.Bound) -> None:
    objective = _own(scope, node.objective, _OBJECTIVES, "an objective")
    outer = _caller_first(scope)
    limit = demands.single(outer, node.limit, demands.number(outer, node.limit))
    demands.as_data(outer, node.limit, limit, "the limit of a `bound`")
    if objective:
        demands.has_unit(outer, node.limit, limit, objective.value.unit, f"`{node.objective.text}`")
        scope.show_in(node, objective.value.unit)
        scope.block.bounded |= {node.objective.text}


def fix(scope: Scope, node: syntax.Fix) -> None:
    variable = _own(scope, node.variable, ("var",), "a variable")
    outer, name = _caller_first(scope), node.variable.text
    value = demands.as_number(outer, node.value, indexed(outer, node.indexing, node.value))
    demands.as_data(outer, node.value, value, "a fixed value")
    if variable is None:
        return
    scope.block.fixed |= {name}
    scope.show_in(node, variable.value.unit)
    if not is_bare(node.value):
        demands.has_unit(outer, node.value, value, variable.value.unit, f"`{name}`")
    axes = variable.value.axes
    if value.axes and axes is not None and not demands.same_sets(value.axes, axes):
        message = f"`{name}` is over [{listed(axes)}], but is fixed over [{listed(value.axes)}]"
        scope.error("set-mismatch", message, node, "give a value over the variable's own sets")


def choose_objective(scope: Scope, node: syntax.ChooseObjective) -> None:
    if _own(scope, node.name, _OBJECTIVES, "an objective"):
        scope.block.chosen = node.name.text


def nonconvex(scope: Scope, node: syntax.Nonconvex) -> None:
    scope.block.nonconvex = True


def _time(scope: Scope, outer: Scope, name: syntax.Name) -> Axis | None:
    parts = demands.collection(outer, name).parts
    if parts is None:
        return None
    variables = [entry.value for entry in scope.block.entries.values() if entry.role == "var"]
    over_it = (
        v.axes is None or any(demands.related(parts[0], a) for a in v.axes) for v in variables
    )
    if len(parts) > 1 or (
        scope.block.place == "solve" and not scope.block.is_open and not any(over_it)
    ):
        message = f"no variable of the model has a subscript over `{name.text}`"
        scope.error("unphaseable", message, name, "name the set of times")
        return None
    scope.block.phased = parts[0]
    return parts[0]


def rolling_phase(scope: Scope, node: syntax.RollingPhase) -> None:
    outer = _caller_first(scope)
    _time(scope, outer, node.time)
    demands.pure(outer, node.length, "the number of members in a window")
    if node.overlap is not None:
        demands.pure(outer, node.overlap, "the number of members in an overlap")


def chosen_phase(scope: Scope, node: syntax.ChosenPhase) -> None:
    outer = _caller_first(scope)
    axis = _time(scope, outer, node.time)
    inner = outer.nested()
    member = label(axis)._replace(varying=True) if axis else UNKNOWN
    inner.names[node.index.text] = inner.entry(node.index, "index", member)
    demands.condition(inner, node.condition)
    if node.reach is not None:
        demands.pure(outer, node.reach, "the reach")


def solver(scope: Scope, node: syntax.SolverChoice) -> None:
    outer = _caller_first(scope)
    given = matched(outer, syntax.Name(node.span, "solver"), node.arguments, [], is_open=True)
    for name, (setting, value) in given.items():
        value = demands.as_data(outer, setting, demands.single(outer, setting, value), "a setting")
        if name in ("gap", "time_limit"):
            value = demands.as_number(outer, setting, value)
            in_seconds = name == "time_limit" and value.unit != ONE
            demands.has_unit(outer, setting, value, parse_unit("s") if in_seconds else ONE, name)
            outer.show_in(setting, value.unit)
        elif value.kind not in (("text", "label") if name == "name" else SCALARS):
            wanted = "text" if name == "name" else "a number or text"
            demands.wrong_kind(outer, setting, value, wanted, 'write it like `name = "highs"`')
