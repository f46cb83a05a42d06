"""Arithmetic, comparisons, logic and conditionals."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from gridlang.compiler.arrays import Array, Domain, Floats, Mask, Members, Set
from gridlang.compiler.comparisons import COMPARISONS
from gridlang.compiler.lower.expressions import sets
from gridlang.compiler.lower.run_state import current
from gridlang.compiler.lower.scope import Place
from gridlang.compiler.lower.values.formula import ONE, Formula
from gridlang.compiler.lower.values.frame import Frame
from gridlang.compiler.lower.values.labels import codes, parts_of
from gridlang.compiler.lower.values.vectors import (
    Groups,
    Objects,
    Tuples,
    Value,
    array_of,
    merged,
    numbers_of,
)
from gridlang.compiler.lower.values.wholes import opened
from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import error, warning

_ARITHMETIC = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
}
# Converting units rounds: 1100 kW must equal 1.1 MW.
ROUNDING = 1e-13


def numeric(value: Value) -> Formula | Floats:
    if isinstance(value, Formula):
        return value
    if isinstance(value, Members):
        return numbers_of(value)
    if isinstance(value, np.ndarray):
        return value.astype(float, copy=False)
    if isinstance(value, Array | Objects):
        raise error("missing-index", "a number is needed here, not a whole array or a result")
    raise error("wrong-kind", "a number is needed here")


def data(value: Value) -> Floats:
    numbers = numeric(value)
    if isinstance(numbers, Formula):
        raise error("variable-in-data", "this must be known before the solve, but has a variable")
    return numbers


def truths(value: Value, size: int) -> Mask:
    if not (isinstance(value, np.ndarray) and value.dtype == bool):
        value = data(value) != 0
    return np.broadcast_to(value, size)


def one_number(node: syntax.Expression, place: Place) -> float:
    numbers = data(place.value(node))
    if (numbers != numbers[0]).any():
        raise error("wrong-kind", "this must be one number, whatever the indices", node.span)
    return float(numbers[0])


def one_count(node: syntax.Expression, place: Place, least: int = 0) -> int:
    number = one_number(node, place)
    if not (np.isfinite(number) and abs(number - round(number)) < 1e-9 and number >= least):
        message = f"this must be a whole number of at least {least}, but is {number:g}"
        raise error("bad-value", message, node.span)
    return round(number)


def elementwise(
    place: Place, values: Sequence[Value], rule: Callable[[list[Value], Place], Value]
) -> Value:
    """A rule for vectors, applied to whole arrays as well."""
    domain, vectors = opened(values)
    if domain is None:
        return rule(vectors, place)
    names = {axis.name: (number,) for number, axis in enumerate(domain.sets)}
    return array_of(domain, rule(vectors, Place(place.scope, Frame.over(domain, names))))


def computed(
    name: str, function: Callable[..., Floats], args: Sequence[Floats], at: Place
) -> Floats:
    """`function(*args)`, where a result that is not a number is an error naming the member."""
    try:
        with np.errstate(divide="raise", invalid="raise", over="raise", under="ignore"):
            return function(*args)
    except FloatingPointError:
        with np.errstate(all="ignore"):
            result = function(*args)
    finite = np.isfinite(np.broadcast_arrays(*args)).all(axis=0)
    row = int((np.isnan(result) | (np.isinf(result) & finite)).argmax())
    shown = [f"{numbers[row % len(numbers)]:g}" for numbers in args]
    text = f" {name} ".join(shown) if name in _ARITHMETIC else f"{name}({', '.join(shown)})"
    hint = "leave such members out with a filter, or give them a value with `if`"
    raise error("not-a-number", f"{text} has no value{at.frame.where(row)}", hint=hint)


def arithmetic(sign: str, left: Value, right: Value, place: Place) -> Formula | Floats:
    a, b = numeric(left), numeric(right)
    if not isinstance(a, Formula):
        if not isinstance(b, Formula):
            return computed(sign, _ARITHMETIC[sign], (a, b), place)
        if sign in "/^":
            raise error("degree", "a variable cannot be a divisor or an exponent")
        return b * _factor(a, place) if sign == "*" else (b if sign == "+" else -b) + a
    if sign in "+-":
        return a + b if sign == "+" else a - b
    if sign == "*":
        return a.times(b) if isinstance(b, Formula) else a * _factor(b, place)
    if sign == "/":
        return a * computed("/", np.divide, (ONE, data(b)), place)
    powers = set(data(b).tolist())
    if powers not in ({1.0}, {2.0}):
        raise error("degree", "a variable can be squared, but raised to no other power")
    return a if powers == {1.0} else a.times(a)


def _factor(numbers: Floats, place: Place) -> Floats:
    if not np.isfinite(numbers).all():
        where = place.frame.where(int(np.isinf(numbers).argmax()))
        hint = "leave such members out with a filter, as in `if l.rating < inf`"
        raise error("not-a-number", f"a variable is multiplied by inf{where}", hint=hint)
    return numbers


def binary(node: syntax.Binary, place: Place) -> Value:
    left = place.value(node.left)
    if node.operator in ("and", "or"):
        return _logic(node, left, place)
    if isinstance(left, Set | Domain | Groups):
        return sets.combination(node, place)
    same = node.operator == "*" and isinstance(left, Formula) and node.left == node.right
    right = left if same else place.value(node.right)
    return elementwise(
        place, (left, right), lambda v, at: arithmetic(node.operator, v[0], v[1], at)
    )


def _logic(node: syntax.Binary, left: Value, place: Place) -> Value:
    """The right side is read only for the rows that the left leaves open."""
    both = node.operator == "and"
    if isinstance(left, Array):
        join = np.logical_and if both else np.logical_or
        return elementwise(place, (left, place.value(node.right)), lambda v, _: join(*v))
    result = truths(left, place.size).copy()
    rows = np.flatnonzero(result == both)
    if len(rows):
        right = place[rows].value(node.right)
        if isinstance(right, Array):
            return right
        result[rows] = truths(right, len(rows))
    return result


def unary(node: syntax.Unary, place: Place) -> Value:
    def apply(values: list[Value], at: Place) -> Value:
        if node.operator == "not":
            return ~truths(values[0], len(values[0]))
        return -numeric(values[0]) if node.operator == "-" else numeric(values[0])

    return elementwise(place, (place.value(node.operand),), apply)


def compared(sign: str, left: Value, right: Value) -> Mask:
    if isinstance(left, Tuples) or isinstance(right, Tuples):
        pairs = zip(parts_of(left), parts_of(right), strict=True)
        equal = np.logical_and.reduce(np.broadcast_arrays(*(compared("==", *p) for p in pairs)))
        if sign not in ("==", "!="):
            raise error("wrong-kind", "tuples can be equal or not, but have no order")
        return np.asarray(equal == (sign == "=="))
    if isinstance(left, Set | Domain) and isinstance(right, Set | Domain):
        return np.array([COMPARISONS[sign](set(sets.listed(left)), set(sets.listed(right)))])
    labelled = [value for value in (left, right) if isinstance(value, Members)]
    if any(np.isnan(value.set.numbers).any() for value in labelled):
        a, b = codes(left, right, ordered=sign not in ("==", "!="))
        return np.asarray(COMPARISONS[sign](a, b))
    x, y = data(left), data(right)
    if len(labelled) < 2:
        with np.errstate(invalid="ignore"):
            x = np.where(np.abs(x - y) <= ROUNDING * np.minimum(np.abs(x), np.abs(y)), y, x)
    return np.asarray(COMPARISONS[sign](x, y))


def comparison(node: syntax.Comparison, place: Place) -> Value:
    def chain(values: list[Value], at: Place) -> Mask:
        result = np.ones(1, bool)
        for sign, left, right in zip(node.operators, values, values[1:], strict=False):
            result = result & compared(sign, left, right)
        return result

    operands = [place.value(operand) for operand in node.operands]
    if len(operands) == 2:
        note_stray_literal(node, operands)
    return elementwise(place, operands, chain)


def note_stray_literal(node: syntax.Comparison, operands: Sequence[Value]) -> None:
    """A misspelt network label would quietly match nothing, and only the data can show it."""
    for literal, other in zip(node.operands, reversed(operands), strict=True):
        if isinstance(literal, syntax.Text) and isinstance(other, Members):
            root = other.set.root
            if root.origin in current().vocabulary.sets and literal.value not in root.position:
                message = f'"{literal.value}" is not in {root.name}, so nothing equals it'
                current().warn(warning("unknown-label", message, literal.span))


def conditional(node: syntax.Conditional, place: Place) -> Value:
    condition = place.value(node.condition)
    if isinstance(condition, Array):
        branches = (condition, place.value(node.then), place.value(node.otherwise))
        return elementwise(place, branches, _choose)
    holds = truths(condition, place.size)
    if holds.all() or not holds.any():
        return place.raw(node.then if holds.all() else node.otherwise)
    sides = ((np.flatnonzero(holds), node.then), (np.flatnonzero(~holds), node.otherwise))
    return merged(place.size, [(rows, place[rows].raw(branch)) for rows, branch in sides])


def _choose(values: list[Value], place: Place) -> Value:
    holds = truths(values[0], place.size)
    sides = zip((np.flatnonzero(holds), np.flatnonzero(~holds)), values[1:], strict=True)
    return merged(place.size, [(rows, v if len(v) == 1 else v[rows]) for rows, v in sides])
