"""`network add`, `network change` and `network remove`."""

from __future__ import annotations

from gridlang.compiler.check import demands, vocabulary
from gridlang.compiler.check.access import look_up
from gridlang.compiler.check.arguments import matched
from gridlang.compiler.check.indexing import bind, parts_of
from gridlang.compiler.check.scope import Scope
from gridlang.compiler.check.subscripts import Slot, fit
from gridlang.compiler.check.wording import suggestion
from gridlang.compiler.units import is_bare
from gridlang.grammar import syntax


def edit(scope: Scope, node: syntax.Edit) -> None:
    name, sets = node.collection.text, scope.context.vocabulary.sets
    if name not in sets:
        if look_up(scope, node.collection):
            message = f"`{name}` is not one of the network's own sets"
            scope.error("wrong-kind", message, node.collection, suggestion(name, sets))
        return
    _check_form(scope, node)
    inner, _ = bind(scope, node.over)
    if node.label is not None:
        parts = parts_of(inner, node.label, inner.infer(node.label))
        if parts and len(parts) > 1:
            scope.error("index-count", f"a member of {name} has one label", node.label, "give one")
        elif parts and node.action != "add":
            axis = vocabulary.axis_of(scope.context, name)
            fit(inner, [Slot(node.label, parts[0])], (axis,), "the edit")
    named = [argument for argument in node.attributes if argument.name]
    for key, (expression, value) in matched(
        inner, node.collection, named, list(sets[name])
    ).items():
        value = demands.as_data(
            inner, expression, demands.single(inner, expression, value), "an edit"
        )
        if is_bare(expression):
            value = value._replace(unit=None)
        vocabulary.check_argument(inner, expression, value, sets[name][key], f"`{key}`")


def _check_form(scope: Scope, node: syntax.Edit) -> None:
    name = node.collection.text
    usage = {
        "remove": f"network remove {name}[label]",
        "change": f"network change {name}[label] with (attribute = value)",
        "add": f"network add {name} with (attribute = value)",
    }[node.action]
    unlabelled = node.label is None and node.action != "add"
    unnamed = any(argument.name is None for argument in node.attributes)
    misfit = bool(node.attributes) if node.action == "remove" else not node.attributes
    if unlabelled or unnamed or misfit:
        message = f"this is not a complete `network {node.action}`"
        scope.error("bad-arguments", message, node, f"write `{usage}`")
