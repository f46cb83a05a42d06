"""Calls of the built-in functions that live outside the compiler, such as `powerflow`."""

from __future__ import annotations

import numpy as np

from gridlang.compiler.arrays import Array, Members
from gridlang.compiler.host import Invocation
from gridlang.compiler.lower.declarations import definition
from gridlang.compiler.lower.expressions.sets import as_set
from gridlang.compiler.lower.run_state import current
from gridlang.compiler.lower.scope import Cell, Place
from gridlang.compiler.lower.sweep import for_each
from gridlang.compiler.lower.values.formula import Formula
from gridlang.compiler.lower.values.vectors import Groups, Value, contents, settled
from gridlang.compiler.lower.values.wholes import array_from
from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import error


def plain(value: Value) -> Value:
    """A value in the form that `Invocation` promises."""
    if isinstance(value, Formula) or isinstance(getattr(value, "values", None), Formula):
        hint = "use a sensitivity inside the model, or a solution's values after the solve"
        raise error("variable-in-data", "this needs numbers, and is given a variable", hint=hint)
    if isinstance(value, list):
        return [plain(item) for item in value]
    if isinstance(value, Members):
        return value.labels()[0]
    if isinstance(value, np.ndarray):
        return value[0].item()
    if isinstance(value, Array):
        return Array(value.domain, value.values, value.missing, value.why)
    return as_set(value) if isinstance(value, Groups) else value


def _elements_first(value: Value, wanted: tuple[str, ...]) -> Value:
    """`load[Hour, Bus]` serves as well as `load[Bus, Hour]`."""
    if not isinstance(value, Array) or len(wanted) != 1:
        return value
    order = sorted(range(len(value.sets)), key=lambda k: value.sets[k].origin != wanted[0])
    if order == sorted(order):
        return value
    return array_from([value.domain.axis(k) for k in order], contents(value), len(value.domain))


def invoke(node: syntax.Call, place: Place) -> Value:
    return for_each(node, place, _invoke, node.function.text)


def _invoke(node: syntax.Call, place: Place) -> Value:
    run, name = current(), node.function.text
    if name not in run.vocabulary.functions:
        raise error("unknown-name", f"{name} is not a function")
    parameters = run.vocabulary.functions[name].parameters
    order, arguments = iter(parameters), {}
    for argument in node.arguments:
        key = argument.name.text if argument.name else next(order)
        value = settled(Cell(definition, argument, place.scope).value())
        arguments[key] = plain(_elements_first(value, parameters[key].sets))
    if isinstance(seed := arguments.get("seed"), float):
        run.ledger.seeds.add(int(seed))
    network = place.scope.network() if place.scope.network_cell else None
    return run.host.call(name, Invocation(arguments, network, run.host, node.span))
