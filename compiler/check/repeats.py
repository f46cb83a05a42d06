"""`repeat`, with its `until` and `next`."""

from __future__ import annotations

from gridlang.compiler.check import demands
from gridlang.compiler.check.arguments import indexed
from gridlang.compiler.check.conditions import alternatives
from gridlang.compiler.check.scope import Scope
from gridlang.compiler.check.values import COUNT, TRUTH, UNKNOWN, Record, Value, built_in, listed
from gridlang.compiler.check.wording import suggestion
from gridlang.grammar import syntax

_MOST_PASSES = 3


def declare_repeat(scope: Scope, node: syntax.Repeat) -> None:
    """A start such as `0` or `{}` says little, so the body is read again with what `next` adds."""
    with scope.context.holding_faults() as faults:
        demands.pure(scope, node.limit, "the number of rounds")
        state = _start(scope, node)
        for _ in range(_MOST_PASSES):
            with scope.context.holding_diagnostics() as diagnostics:
                inner = _round(scope, node, state)
            updates = inner.block.updates
            refined = {name: updates.get(name.text, value) for name, value in state.items()}
            if all(_alike(state[name], refined[name]) for name in state):
                break
            state = refined
    scope.context.diagnostics.extend(diagnostics)
    entries = (
        inner.block.formals
        | inner.block.entries
        | {
            "rounds": built_in("rounds", COUNT, "The number of rounds begun.", "member"),
            "converged": built_in("converged", TRUTH, "Whether an `until` held.", "member"),
        }
    )
    value = Value("record", record=Record("a repeat", entries, is_open=inner.block.is_open))
    scope.declare(node.name, "repeat", value, node.doc, faults=tuple(faults))


def _alike(first: Value, second: Value) -> bool:
    return first._replace(record=None) == second._replace(record=None)


def _start(scope: Scope, node: syntax.Repeat) -> dict[syntax.Name, Value]:
    state: dict[syntax.Name, Value] = {}
    for argument in node.start:
        value = indexed(scope, argument.indexing, argument.value)
        value = demands.as_data(scope, argument.value, value, "the state of a repeat")
        if argument.name is None or argument.additive or argument.name in state:
            message = "each part of the state is given once, as `name = value`"
            scope.error("bad-arguments", message, argument, "write `from (x = 0, y = 1)`")
        else:
            state[argument.name] = value.detached()._replace(constant=None, sign=None)
    return state


def _round(scope: Scope, node: syntax.Repeat, state: dict[syntax.Name, Value]) -> Scope:
    inner = scope.inside("repeat")
    for name, value in state.items():
        inner.declare(name, "state", value)
    inner.block.formals, inner.block.entries = inner.block.entries, {}
    inner.run(node.body)
    return inner


def until(scope: Scope, node: syntax.Until) -> None:
    demands.condition(scope, node.condition)


def next_value(scope: Scope, node: syntax.Next) -> None:
    name, block = node.name.text, scope.block
    value = indexed(scope, node.indexing, node.value)
    if name not in block.formals:
        hint = suggestion(name, block.formals, f"give it a start: `from ({name} = ...)`")
        scope.error("unknown-name", f"`{name}` is not part of this repeat's state", node.name, hint)
        return
    if name in block.updates:
        scope.error("duplicate-name", f"`{name}` already has a `next`", node.name, "remove one")
    before = scope.use(node.name, block.formals[name])
    merged = alternatives(scope, (node.name, before), (node.value, value))
    if before.axes and value.axes and not demands.same_sets(before.axes, value.axes):
        message = (
            f"`{name}` is over {listed(before.axes)}, but its next is over {listed(value.axes)}"
        )
        merged = scope.error("set-mismatch", message, node.value, "keep the same sets")
    if merged is UNKNOWN or (merged.unit is None and before.unit and value.unit):
        block.updates[name] = before
        return
    if before.kind == "set" and before.parts is None:
        merged = merged._replace(parts=value.parts and tuple(a.narrowed() for a in value.parts))
    axes = before.axes if before.axes == value.axes or (before.axes and value.axes) else None
    block.updates[name] = merged.detached()._replace(axes=axes, sign=None)
