"""The arguments of a call: their types, and the parameters that they fill."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from gridlang.compiler.check import demands
from gridlang.compiler.check.demands import Typed
from gridlang.compiler.check.indexing import bind
from gridlang.compiler.check.scope import Scope
from gridlang.compiler.check.values import Axes, Value, joined
from gridlang.compiler.check.wording import counted, suggestion
from gridlang.grammar import syntax


def indexed(scope: Scope, indexing: syntax.Indexing | None, node: syntax.Expression) -> Value:
    """The type of `name[indexing] = node`."""
    inner, axes = bind(scope, indexing)
    return spread(inner, indexing, axes, node, inner.infer(node))


def spread(
    scope: Scope,
    indexing: syntax.Indexing | None,
    axes: Axes | None,
    node: syntax.Expression,
    value: Value,
) -> Value:
    """A value for each member of `axes`. A sweep's members may be arrays: their sets follow."""
    if indexing is None:
        return value
    if value.kind in ("list", "model", "function", "constraint"):
        hint = "remove the indices"
        return demands.wrong_kind(scope, node, value, "a value for each member", hint)
    names = {name for binder in indexing.binders for name in binder.names}
    if not names and value.axes and demands.same_sets(value.axes, axes or value.axes):
        value = value._replace(axes=())
    elif value.axes and names.isdisjoint(_names_in(value.array or node)):
        value = demands.single(scope, node, value)._replace(axes=())
    elif value.axes is None and value.kind == "unknown" and not _may_sweep(node):
        value = value._replace(axes=())
    return value._replace(axes=joined(axes, value.axes), constant=None, varying=False, array=None)


def _names_in(node: syntax.Node) -> list[syntax.Name]:
    return [part for part in node.walk() if isinstance(part, syntax.Name)]


def _may_sweep(node: syntax.Expression) -> bool:
    return not isinstance(node, syntax.Subscript | syntax.Name)


def matched(
    scope: Scope,
    callee: syntax.Name,
    arguments: Sequence[syntax.Argument],
    parameters: Sequence[str],
    required: Collection[str] = (),
    *,
    is_open: bool = False,
    additive: bool = False,
) -> dict[str, Typed]:
    """The arguments by the name of their parameter; those without a name fill them in order."""
    inner = scope.pinned()
    given: dict[str, Typed] = {}
    complete = True
    for position, argument in enumerate(arguments):
        value = indexed(inner, argument.indexing, argument.value).detached()
        if argument.additive and not additive:
            message = "`+=` has a meaning only in a sensitivity's `with (...)`"
            scope.error("bad-arguments", message, argument, "write `=`")
        name = _parameter(scope, callee, arguments, position, parameters, is_open)
        if name in given:
            message = f"`{name}` is given twice"
            scope.error("bad-arguments", message, argument, "remove one of the two")
        elif name is not None:
            given[name] = (argument.value, value)
        complete &= name is not None
    if complete and (missing := [name for name in required if name not in given]):
        message = f"`{callee.text}` needs a value for `{missing[0]}`"
        scope.error("bad-arguments", message, callee, f"add `{missing[0]} = ...`")
    return given


def _parameter(
    scope: Scope,
    callee: syntax.Name,
    arguments: Sequence[syntax.Argument],
    position: int,
    parameters: Sequence[str],
    is_open: bool,
) -> str | None:
    argument = arguments[position]
    if argument.name:
        name = argument.name.text
        if name in parameters or is_open:
            return name
        message = f"`{callee.text}` has no argument `{name}`"
        scope.error("unknown-argument", message, argument.name, suggestion(name, parameters))
    elif any(earlier.name for earlier in arguments[:position]):
        message = "an argument without a name cannot follow one with a name"
        scope.error("bad-arguments", message, argument, "write `name = value`")
    elif position < len(parameters):
        return parameters[position]
    elif is_open:
        scope.error("bad-arguments", "this argument needs a name", argument, "write `name = value`")
    elif position == len(parameters):
        message = (
            f"`{callee.text}` takes {counted(len(parameters), 'argument')}, not {len(arguments)}"
        )
        hint = f"its arguments are {', '.join(parameters)}" if parameters else "remove them"
        scope.error("bad-arguments", message, argument, hint)
    return None


def plain(
    scope: Scope, call: syntax.Call, counts: Collection[int], usage: str, over: bool = False
) -> list[syntax.Expression] | None:
    """The arguments of a built-in that takes none by name; `over` says if it has a `for`."""
    named = any(argument.name for argument in call.arguments)
    if named or len(call.arguments) not in counts or over != (call.over is not None):
        misused(scope, call, usage)
        return None
    return [argument.value for argument in call.arguments]


def misused(scope: Scope, call: syntax.Call, usage: str) -> Value:
    message = f"`{call.function.text}` does not take these arguments"
    return scope.error("bad-arguments", message, call, f"write {usage}")
