"""Calls: of the language's own built-ins, of the vocabulary's, and of declared functions."""

from __future__ import annotations

import math
from collections.abc import Callable

from gridlang.compiler.check import (
    aggregates,
    demands,
    maths,
    matrices,
    piecewise,
    ranking,
    solves,
    templates,
    vocabulary,
)
from gridlang.compiler.check.access import look_up
from gridlang.compiler.check.arguments import matched, misused
from gridlang.compiler.check.operators import constant
from gridlang.compiler.check.scope import Context, Scope
from gridlang.compiler.check.values import TRUTH, UNKNOWN, Axes, Entry, Value, built_in, described
from gridlang.compiler.signatures import Signature
from gridlang.compiler.units import ONE
from gridlang.grammar.syntax import Call

Rule = Callable[[Scope, Call], Value]


def _misplaced(where: str) -> Rule:
    def refuse(scope: Scope, call: Call) -> Value:
        message = f"`{call.function.text}` cannot stand here"
        return scope.error("misplaced", message, call, f"use it {where}")

    return refuse


FUNCTIONS: dict[str, tuple[Rule, str]] = {
    "sum": (aggregates.total, "The total: `sum(x[i] for i in S if c)`, or of a whole array."),
    "mean": (aggregates.total, "The average over a set, or of a whole array."),
    "min": (aggregates.extreme, "The least of several values, over a set, or of a whole array."),
    "max": (aggregates.extreme, "The greatest of several values, over a set, or of an array."),
    "any": (aggregates.quantifier, "Whether the condition holds for some member."),
    "all": (aggregates.quantifier, "Whether the condition holds for every member."),
    "count": (aggregates.count, "The size of a set, or how many conditions hold."),
    "first": (ranking.end, "The first member of a set."),
    "last": (ranking.end, "The last member of a set."),
    "least": (ranking.least, "`least(k in S if test)`: the first to pass a monotone test."),
    "argmax": (ranking.best, "The member with the highest score."),
    "argmin": (ranking.best, "The member with the lowest score."),
    "rank": (ranking.best, "The set in descending order of score."),
    "top": (ranking.top, "`top(k, score[i] for i in S)` or `top(k, Set)`: the first k."),
    "norm": (aggregates.norm, "The Euclidean length; `norm(a, b) <= c` is a cone."),
    "piecewise": (piecewise.piecewise, "`piecewise(x, xs, ys)`: lines through the points."),
    "eigenvalues": (matrices.eigenvalues, "Of a Hermitian matrix, the largest first."),
    "psd": (_misplaced("as the body of a constraint"), "Holds a matrix positive semidefinite."),
    "segments": (_misplaced("after `in`"), "`segments(lo, hi, n)`: n + 1 evenly spaced numbers."),
    "abs": (maths.absolute, "The magnitude."),
    "position": (maths.of_label, "A member's place in its set, from 1."),
    "text": (maths.text, "Joins labels into one text label."),
    "normal": (maths.draw, "`normal(mean, sd, seed = 0)`: a draw for each member in scope."),
    "uniform": (maths.draw, "`uniform(lo, hi, seed = 0)`: a draw for each member in scope."),
    "dual": (solves.of_constraint, "The objective's change per unit added to the right side."),
    "slack": (solves.of_constraint, "How far a constraint is from binding."),
    "pareto": (solves.pareto, "`pareto(Model, points = 8)`: a sweep along the efficient front."),
    "topsis": (solves.topsis, "Picks the member of a front that is closest to the ideal."),
    **{
        name: (maths.of_label, f"The {name} of a timestamp.")
        for name in ("hour", "weekday", "day", "month", "year")
    },
    **dict.fromkeys(maths.ON_DATA, (maths.on_data, "A function of data, not of variables.")),
}


def built_in_names(context: Context) -> dict[str, Entry]:
    constants = {
        "pi": constant(math.pi, ONE),
        "inf": constant(math.inf, None),
        "true": TRUTH,
        "false": TRUTH,
    }
    names = {name: built_in(name, value) for name, value in constants.items()}
    for name in (*FUNCTIONS, *context.vocabulary.functions):
        names[name] = _built_in_function(context, name)
    return names | vocabulary.names(context)


def _built_in_function(context: Context, name: str) -> Entry:
    signature = context.vocabulary.functions.get(name)
    doc = signature.doc if signature else FUNCTIONS[name][1]
    return built_in(name, Value("function", template=name), doc)


def of_call(scope: Scope, call: Call) -> Value:
    """A name that is not a function hides a built-in only where it is not called."""
    name, context = call.function.text, scope.context
    entry = scope.names.get(name)
    if (name in FUNCTIONS or name in context.vocabulary.functions) and not (
        entry and entry.value.kind == "function"
    ):
        entry = _built_in_function(context, name)
    entry = entry or look_up(scope, call.function)
    callee = scope.use(call.function, entry) if entry else UNKNOWN
    if callee.kind == "function" and isinstance(callee.template, templates.Template):
        if call.over:
            return misused(scope, call, f"`{name}(...)` without `for`, in an indexed `let`")
        return templates.call(scope, call, callee.template)
    if callee.template == name and name in context.vocabulary.functions:
        return _external(scope, call, context.vocabulary.functions[name])
    if callee.template == name:
        return FUNCTIONS[name][0](scope, call)
    if callee.kind == "unknown":
        return UNKNOWN
    hint = f"write `solve {name}(...)`" if callee.kind == "model" else f"write `{name} * (...)`"
    if callee.axes:
        hint = f"subscripts go in square brackets: `{name}[...]`"
    kind = "a built-in under another name" if callee.kind == "function" else described(callee)
    return scope.error("wrong-kind", f"`{name}` is {kind}, which cannot be called", call, hint)


def _external(scope: Scope, call: Call, signature: Signature) -> Value:
    name, parameters = call.function.text, signature.parameters
    if call.over:
        return misused(scope, call, f"`{name}(...)` without `for`; an argument can be indexed")
    required = [key for key, field in parameters.items() if field.required]
    given = matched(scope, call.function, call.arguments, list(parameters), required)
    batch: Axes | None = ()
    for key, (node, value) in given.items():
        demands.as_data(scope, node, value, f"an argument of `{name}`")
        place = f"the `{key}` of `{name}`"
        further = vocabulary.check_argument(scope, node, value, parameters[key], place)
        batch = vocabulary.merged_batch(batch, further)
    arguments = {key: value for key, (_, value) in given.items()}
    return vocabulary.typed(scope.context, signature.result, batch, arguments)
