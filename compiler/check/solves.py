"""Solving a model, and what can be read from a solution or a front of them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy

from gridlang.compiler.check import demands, verdicts
from gridlang.compiler.check.arguments import matched, misused, plain
from gridlang.compiler.check.demands import Typed
from gridlang.compiler.check.scope import Block, Scope
from gridlang.compiler.check.shape import DATA
from gridlang.compiler.check.templates import Template, arguments_for, model_named
from gridlang.compiler.check.values import (
    COUNT,
    NUMBER,
    TEXT,
    TRUTH,
    UNKNOWN,
    Axes,
    Axis,
    Entry,
    Record,
    Value,
    built_in,
    member_of,
)
from gridlang.compiler.check.wording import quoted
from gridlang.compiler.units import Unit, parse_unit
from gridlang.grammar import syntax

SOLUTION = "solution"
_POINT = Axis("Point", "Point", "written", "number", exact=True)
_CRITERION = Axis("Criterion", "Criterion", "written")
_OUTCOME = {
    "status": (TEXT, "optimal, feasible, infeasible, unbounded or error."),
    "feasible": (TRUTH, "Whether there is a solution."),
    "gap": (COUNT, "The relative gap to the best bound."),
    "cone_gap": (COUNT._replace(unit=None), "How far the loosest cone is from binding."),
    "seconds": (COUNT._replace(unit=parse_unit("s")), "The time that the solve took."),
}


def of_solve(scope: Scope, node: syntax.Solve) -> Value:
    template = model_named(scope, node.model)
    given = arguments_for(scope, template, node.model, node.arguments)
    return _solved(scope, node, template, given, node.block)


def _solved(
    scope: Scope,
    node: syntax.Node,
    template: Template | None,
    given: Mapping[str, Typed],
    statements: Sequence[syntax.Statement],
) -> Value:
    arguments = {
        name: demands.as_data(scope, *typed, "the argument of a solve")
        for name, typed in given.items()
    }
    caller = scope.pinned()
    model = template.instance(arguments, node.span).scope if template else None
    block = _extended(model.block) if model else Block("solve", is_open=True)
    block.caller = caller
    own = block.formals | block.entries
    inner = Scope(scope.context, block, caller.names | own | caller.indices(), scope.guards)
    inner.run(statements)
    if template is None:
        return UNKNOWN
    verdicts.judge(inner)
    return Value("record", record=_solution(inner, template.node.name.text))


def _extended(model: Block) -> Block:
    block = copy(model)
    block.place = "solve"
    block.entries, block.dropped, block.ahead = dict(model.entries), dict(model.dropped), {}
    return block


def _solution(scope: Scope, model: str) -> Record:
    block = scope.block
    leading = block.leading_objective()
    per = leading.value.unit if leading else None
    outcome = {name: built_in(name, *about, "member") for name, about in _OUTCOME.items()}
    solved = TRUTH._replace(axes=(block.phased,) if block.phased else None)
    outcome["solved"] = built_in(
        "solved", solved, "False where a window had no solution.", "member"
    )
    own = {name: _read_back(entry, per) for name, entry in (block.formals | block.entries).items()}
    title = f"a solution of {model}"
    return Record(title, outcome | own, type_name=SOLUTION, is_open=block.is_open)


def _read_back(entry: Entry, per: Unit | None) -> Entry:
    """After the solve, everything is data."""
    value = entry.value._replace(shape=DATA)
    if value.kind == "constraint":
        value = value._replace(per=per)
    if (record := value.record) and record.entries and record.type_name != SOLUTION:
        record = copy(record)
        record.entries = {name: _read_back(inner, per) for name, inner in record.entries.items()}
        value = value._replace(record=record)
    return entry._replace(value=value, faults=())


def pareto(scope: Scope, call: syntax.Call) -> Value:
    first = call.arguments[0] if call.arguments else None
    if call.over or not first or first.name or not isinstance(first.value, syntax.Name):
        return misused(scope, call, "`pareto(Model, points = 8)`")
    template = model_named(scope, first.value)
    parameters = ["points", *(template.parameters if template else ())]
    required = template.required if template else ()
    given = matched(
        scope, call.function, call.arguments[1:], parameters, required, is_open=not template
    )
    if points := given.pop("points", None):
        demands.as_pure(scope, *points, "the number of points")
    front = _solved(scope, call, template, given, ())
    if front.record and not front.record.is_open and len(_objectives(front.record)) < 2:
        message = f"`{first.value.text}` has fewer than two objectives, so it has no front"
        return scope.error("bad-arguments", message, first, "add a `minimize` or `maximize`")
    return front._replace(axes=(_POINT,))


def _objectives(record: Record) -> list[str]:
    return [name for name, e in record.entries.items() if e.role in ("minimize", "maximize")]


def topsis(scope: Scope, call: syntax.Call) -> Value:
    parameters = ("front", "weights", "constant", "minimize", "maximize")
    given = matched(scope, call.function, call.arguments, parameters)
    if call.over or not given.keys() & {"front", "minimize", "maximize"}:
        return misused(scope, call, "`topsis(front)` or `topsis(minimize = [a], maximize = [b])`")
    arrays = [a for sense in parameters[3:] if sense in given for a in _items(*given[sense])]
    criteria = [_criterion(scope, *array) for array in arrays]
    axes = _front(scope, *given["front"]) if "front" in given else None
    if criteria:
        axes = demands.common_axes(scope, criteria).axes
    if "weights" in given:
        _check_weights(scope, *given["weights"])
    if "constant" in given:
        demands.as_pure(scope, *given["constant"], "the entropy constant")
    members = {
        "best": (member_of(axes), "The member closest to the ideal."),
        "closeness": (NUMBER._replace(axes=axes), "From 0 (worst) to 1 (ideal)."),
        "weight": (NUMBER._replace(axes=(_CRITERION,)), "The weight of each criterion."),
        "tied": (TRUTH, "Whether another member is as close as the best."),
    }
    entries = {name: built_in(name, *about, "member") for name, about in members.items()}
    return Value("record", record=Record("a choice", entries))


def _items(node: syntax.Expression, value: Value) -> list[Typed]:
    if value.kind != "list":
        return [(node, value)]
    nodes = node.items if isinstance(node, syntax.List) else (node,) * len(value.items)
    return list(zip(nodes, value.items, strict=True))


def _criterion(scope: Scope, node: syntax.Expression, value: Value) -> Typed:
    value = demands.as_data(scope, node, demands.as_number(scope, node, value), "a criterion")
    if value.axes == ():
        hint = "give a value for each alternative, such as `front.cost`"
        value = demands.wrong_kind(scope, node, value, "a whole array", hint)
    return node, value


def _front(scope: Scope, node: syntax.Expression, value: Value) -> Axes | None:
    record = value.record
    if (
        value.kind == "record"
        and value.axes != ()
        and not (record and record.type_name != SOLUTION)
    ):
        return value.axes
    hint = "give an indexed solve, or name the criteria: `minimize = [a, b]`"
    demands.wrong_kind(scope, node, value, "a sweep of solutions", hint)
    return None


def _check_weights(scope: Scope, node: syntax.Expression, value: Value) -> None:
    if isinstance(node, syntax.Text) and node.value not in ("entropy", "equal"):
        hint = 'use "entropy", "equal" or a list of numbers'
        scope.error("bad-arguments", f"{quoted(node)} is not a way to weigh criteria", node, hint)
    elif value.kind == "list":
        for item in _items(node, value):
            demands.as_pure(scope, *item, "a weight")
    elif value.kind not in ("text", "label", "number"):
        demands.wrong_kind(scope, node, value, "text or a list", 'write `weights = "entropy"`')


def of_constraint(scope: Scope, call: syntax.Call) -> Value:
    """`dual` and `slack`."""
    name = call.function.text
    nodes = plain(scope, call, [1], f"`{name}(balance[b])` or `{name}(plan.balance[b])`")
    if nodes is None:
        return UNKNOWN
    value = scope.infer(nodes[0])
    if value.kind != "constraint":
        hint = "name a constraint; a variable's limits have no dual unless they are one"
        return demands.wrong_kind(scope, nodes[0], value, "a constraint", hint)
    per = value.per
    if value.shape.degree:
        message = f"{quoted(call)} is not known until this model is solved"
        scope.fault("variable-in-data", message, call, "read it in a report, or from a solution")
        leading = scope.block.leading_objective()
        per = leading.value.unit if leading else None
    unit = value.unit if name == "slack" else per / value.unit if per and value.unit else None
    return Value("number", value.axes, unit, varying=value.varying, array=value.array)
