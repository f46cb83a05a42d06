"""Functions of one member at a time."""

from __future__ import annotations

from collections.abc import Callable
from datetime import datetime

import numpy as np

from gridlang.compiler.arrays import Members, Set, show_label
from gridlang.compiler.lower.expressions.aggregates import side_by_side
from gridlang.compiler.lower.expressions.operators import (
    ROUNDING,
    computed,
    data,
    elementwise,
    numeric,
)
from gridlang.compiler.lower.model.builder import Source
from gridlang.compiler.lower.model.extrema import greatest
from gridlang.compiler.lower.scope import Place
from gridlang.compiler.lower.values.formula import Formula
from gridlang.compiler.lower.values.labels import as_members
from gridlang.compiler.lower.values.vectors import Value, filled
from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import error


def _snapped(x: np.ndarray) -> np.ndarray:
    """Converting units rounds, and 600 kW over 200 kW must still be a whole 3."""
    whole = np.round(x)
    return np.where(np.isclose(x, whole, rtol=ROUNDING, atol=0), whole, x)


def _remainder(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    rest, exact = np.mod(a, b), (a == np.round(a)) & (b == np.round(b))
    times = _snapped(a / b)
    return np.where(~exact & (times != 0) & (times == np.round(times)), 0.0, rest)


FUNCTIONS: dict[str, Callable[..., np.ndarray]] = {
    "sqrt": np.sqrt,
    "sign": np.sign,
    "floor": lambda x: np.floor(_snapped(x)),
    "ceil": lambda x: np.ceil(_snapped(x)),
    "round": lambda x: np.sign(x) * np.floor(_snapped(np.abs(x) + 0.5)),
    "mod": _remainder,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "atan2": np.arctan2,
    "exp": np.exp,
    "log": np.log,
}
CALENDAR: dict[str, Callable[[datetime], int]] = {
    "hour": lambda time: time.hour,
    "weekday": datetime.weekday,
    "day": lambda time: time.day,
    "month": lambda time: time.month,
    "year": lambda time: time.year,
}


def _applied(node: syntax.Call, place: Place, rule: Callable[[list[Value], Place], Value]) -> Value:
    return elementwise(place, [place.value(argument.value) for argument in node.arguments], rule)


def of_numbers(node: syntax.Call, place: Place) -> Value:
    name = node.function.text
    return _applied(node, place, lambda v, at: computed(name, FUNCTIONS[name], [*map(data, v)], at))


def of_timestamp(node: syntax.Call, place: Place) -> Value:
    def rule(values: list[Value], at: Place) -> Value:
        members, part = as_members(values[0]), CALENDAR[node.function.text]
        times = [label for label in members.set.labels if isinstance(label, datetime)]
        if len(times) < len(members.set):
            message = f"{node.function.text} needs timestamps, which {members.set.name} has not"
            raise error("wrong-kind", message)
        return np.array([part(time) for time in times], float)[members.positions]

    return _applied(node, place, rule)


def absolute(node: syntax.Call, place: Place) -> Value:
    def rule(values: list[Value], at: Place) -> Value:
        inner = numeric(values[0])
        if not isinstance(inner, Formula):
            return np.abs(inner)
        if not at.size:
            return np.zeros(0)
        source, both = Source("abs", node.span, helper=True), side_by_side([inner, -inner], at.size)
        return greatest(at.stage.builder, source, at.frame.domain(), *both, floor=0.0)

    return _applied(node, place, rule)


def position(node: syntax.Call, place: Place) -> Value:
    return _applied(node, place, lambda values, _: as_members(values[0]).positions + 1.0)


def text(node: syntax.Call, place: Place) -> Value:
    def rule(values: list[Value], at: Place) -> Value:
        columns = [as_members(filled(value, at.size)).labels() for value in values]
        joined = ["".join(map(show_label, row)) for row in zip(*columns, strict=True)]
        labels = Set("label", dict.fromkeys(joined))
        return Members(labels, labels.find(joined))

    return _applied(node, place, rule)
