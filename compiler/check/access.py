"""Names, and members that are read with a dot."""

from __future__ import annotations

from gridlang.compiler.check import demands, vocabulary
from gridlang.compiler.check.scope import Scope, place_of
from gridlang.compiler.check.values import (
    UNKNOWN,
    Axis,
    Entry,
    Record,
    Value,
    built_in,
    described,
    joined,
)
from gridlang.compiler.check.wording import nearest, quoted, suggestion
from gridlang.compiler.units import SYMBOLS
from gridlang.grammar import syntax


def of_name(scope: Scope, node: syntax.Name) -> Value:
    entry = look_up(scope, node)
    if entry is None:
        return UNKNOWN
    value = scope.use(node, entry)
    return value._replace(array=node) if value.axes else value


def look_up(scope: Scope, node: syntax.Name) -> Entry | None:
    if entry := scope.names.get(node.text):
        return entry
    if not (scope.block.is_open or node.text in scope.context.broken):
        _explain_absence(scope, node)
    return None


def _explain_absence(scope: Scope, node: syntax.Name) -> None:
    name, block, context = node.text, scope.block, scope.context
    if name in block.dropped:
        where = place_of(block.dropped[name], node.span)
        scope.error("unknown-name", f"`{name}` was dropped at {where}", node, "do not drop it")
    elif later := block.ahead.get(name) or context.ahead.get(name):
        message = f"`{name}` is used before its declaration at {place_of(later, node.span)}"
        hint = "move the declaration above this one; nothing can be defined by itself"
        scope.error("used-before-declared", message, node, hint)
    elif wanted := context.needs_network(name):
        if not any(d.code == "no-network" for d in context.diagnostics):
            hint = 'add a line such as `network "case30"`, or `network` alone to take the run\'s'
            if context.vocabulary.sets:
                hint = "run the model on that kind of network, or declare the name"
            scope.error("no-network", f"`{name}` needs {wanted}", node, hint)
    elif name in context.index_names or (len(name) == 1 and name in "bgijklnst"):
        hint = f"bind it with `{name} in Set`, in the declaration's brackets or after `for`"
        scope.error("unbound-index", f"the index `{name}` is not bound here", node, hint)
    else:
        scope.error("unknown-name", f"`{name}` is not declared", node, _hint(scope, name))


def _hint(scope: Scope, name: str) -> str:
    for index, entry in scope.indices().items():
        if name in entry.symbol.members:
            return f"did you mean `{index}.{name}`?"
    for owner, entry in scope.names.items():
        if entry.value.record and name in entry.value.record.entries:
            return f"did you mean `{owner}.{name}`?"
    if name in SYMBOLS and not nearest(name, scope.names):
        return f"a unit follows a number: write `1 {name}`"
    return suggestion(name, scope.names, "declare it with `set`, `param`, `let` or `var`")


def of_attribute(scope: Scope, node: syntax.Attribute) -> Value:
    target = scope.infer(node.target)
    if target.kind == "unknown":
        return UNKNOWN
    if target.kind == "set" and target.axes == () and len(target.parts or "?") == 1:
        target = target._replace(kind="label", axes=target.parts, varying=False)
    if target.kind == "record":
        member = _member(scope, node, target.record) if target.record else UNKNOWN
    elif target.kind in ("label", "text") or (
        target.kind == "number" and not target.shape.degree and _has_anywhere(scope, node)
    ):
        member = _attribute(scope, node, target.axis)
    else:
        message = f"{quoted(node.target)} is {described(target)}, which has no members"
        hint = {
            "model": f"solve it first: `let plan = solve Model`, then `plan.{node.name.text}`",
            "function": f"call it: `name(...).{node.name.text}`",
            "tuple": "name its parts where it is bound: `(k, l) in Pair`",
        }.get(target.kind, f"remove `.{node.name.text}`")
        return scope.error("unknown-member", message, node.name, hint)
    axes = joined(target.axes, member.axes)
    return member._replace(axes=axes, varying=target.varying, array=node if axes else None)


def _member(scope: Scope, node: syntax.Attribute, record: Record) -> Value:
    name = node.name.text
    if entry := record.entries.get(name):
        return scope.use(node.name, entry)
    if record.declared and (field := record.declared.members.get(name)):
        value = vocabulary.typed(scope.context, field, record.batch, record.arguments)
        return scope.use(node.name, built_in(name, value, field.doc, "member"))
    if record.is_open or name in scope.context.broken:
        return record.otherwise
    message = f"{quoted(node.target)}, {record.title}, has no member `{name}`"
    return scope.error("unknown-member", message, node.name, suggestion(name, record.names()))


def _has_anywhere(scope: Scope, node: syntax.Attribute) -> bool:
    return any(node.name.text in fields for fields in scope.context.vocabulary.sets.values())


def _attribute(scope: Scope, node: syntax.Attribute, axis: Axis) -> Value:
    """Labels that are not known to be a network's may belong to any set with that attribute."""
    name, sets = node.name.text, scope.context.vocabulary.sets
    owners = [axis.root] if axis.origin == "network" else list(sets)
    fields = [sets[owner][name] for owner in owners if name in sets[owner]]
    if fields:
        if len({(field.kind, field.unit, field.of, field.sets) for field in fields}) > 1:
            return UNKNOWN._replace(axes=())
        value = vocabulary.typed(scope.context, fields[0])
        return scope.use(node.name, built_in(name, value, fields[0].doc, "attribute"))
    if scope.block.is_open and not sets:
        return UNKNOWN
    declared = scope.names.get(name)
    if declared and any(demands.related(axis, own) for own in declared.value.axes or ()):
        hint = f"did you mean `{name}[{quoted(node.target).strip('`')}]`?"
    elif axis.origin != "network":
        hint = "only members of a network's sets have attributes: declare a `param` for it"
    elif others := [owner for owner in sets if name in sets[owner]]:
        hint = f"`{name}` is an attribute of {others[0]}"
    else:
        hint = suggestion(name, sets[axis.root])
    owner = "a label" if axis.origin == "unknown" else f"a member of {axis.name}"
    return scope.error("unknown-member", f"{owner} has no attribute `{name}`", node.name, hint)
