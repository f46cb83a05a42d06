"""Arithmetic on matrices, as far as case files use it to convert their units."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from gridlang import limits
from gridlang.compiler.arrays import Floats, Positions

NAME = r"[A-Za-z]\w*(?:\.[A-Za-z]\w*)*"
_TOKEN = re.compile(
    rf"\[[^\[\]]*\]|(?:\d+(?:\.(?![*/^])\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?|{NAME}|\.[*/^]|[=~<>]=|\S"
)
# In brackets a space parts two elements, unless it follows an operator or surrounds one.
_NEEDLESS_SPACE = re.compile(r"(?<=[-+*/^:(])\s+|\s+(?=[*/^:)]|\.[*/^]|[-+]\s)")
_ELEMENT = re.compile(r"(?:[^\s,(]|\((?:[^()]|\([^()]*\))*\)|\()+")

_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}
_CONSTANTS |= {"true": 1.0, "false": 0.0}
_FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    name: getattr(np, name)
    for name in ("sqrt", "abs", "exp", "log", "sin", "cos", "tan", "acos", "asin", "atan")
}
_LEVELS: tuple[dict[str, Callable[[Floats, Floats], Any]], ...] = (
    {"+": np.add, "-": np.subtract},
    {"*": np.multiply, ".*": np.multiply, "/": np.divide, "./": np.divide},
)


class UnreadableError(Exception):
    """Not the MATLAB that we evaluate. `lines` is how far into the statement it stands."""

    def __init__(self, reason: str, lines: int = 0) -> None:
        super().__init__(reason)
        self.lines = lines


Lookup = Callable[[str], Floats | None]


def evaluate(text: str, lookup: Lookup) -> Floats:
    reader = _Reader(text, lookup)
    value = reader.span()
    reader.expect("")
    return value


def subscripts(text: str, shape: tuple[int, ...], lookup: Lookup) -> tuple[Positions, Positions]:
    """The rows and columns, from 0, that `(rows, columns)` picks."""
    reader = _Reader(text, lookup)
    picked = reader.subscripts(shape)
    reader.expect("")
    return picked


def matrix(body: str, lookup: Lookup) -> tuple[Floats, list[int]]:
    """What stands between brackets, and how many lines down each row starts."""
    rows: list[list[float]] = []
    starts, down = [], 0
    for line in body.split("\n"):
        for row in line.split(";"):
            try:
                numbers = _row(row, lookup)
            except UnreadableError as cause:
                raise UnreadableError(str(cause), down) from None
            if numbers:
                rows.append(numbers)
                starts.append(down)
            down += row.count("\f")
        down += 1
    widths = np.array([len(row) for row in rows], int)
    usual = np.bincount(widths, minlength=1).argmax()
    for odd in np.flatnonzero(widths != usual):
        reason = f"this row has {widths[odd]} values, and others have {usual}"
        raise UnreadableError(reason, starts[odd])
    return np.array(rows, float).reshape(len(rows), usual), starts


def _row(text: str, lookup: Lookup) -> list[float]:
    if "," in text and re.search(r",\s*,", text):
        raise UnreadableError("a value is missing between two commas")
    try:
        return list(map(float, text.replace(",", " ").split()))
    except ValueError:
        parts = [evaluate(part, lookup) for part in _ELEMENT.findall(_NEEDLESS_SPACE.sub("", text))]
    if any(len(part) != 1 for part in parts):
        raise UnreadableError("we do not join matrices")
    return [number for part in parts for number in part[0].tolist()]


class _Reader:
    """Evaluates as it parses, by recursive descent. Every value is two-dimensional."""

    def __init__(self, text: str, lookup: Lookup) -> None:
        self.ahead = ["", *reversed(_TOKEN.findall(text))]
        self.lookup = lookup
        self.ends: list[int] = []

    def take(self, *tokens: str) -> str:
        return self.ahead.pop() if self.ahead[-1] in tokens else ""

    def expect(self, token: str) -> None:
        if self.ahead[-1] != token:
            raise self.surprise()
        self.ahead.pop()

    def surprise(self) -> UnreadableError:
        token = self.ahead[-1]
        what = {"": "the end of the statement", "$": "text"}.get(token, f"`{token[:20]}`")
        return UnreadableError(f"we cannot evaluate {what} here")

    def span(self) -> Floats:
        first = self.binary(0)
        if not self.take(":"):
            return first
        start, stop = _scalar(first), _scalar(self.binary(0))
        limits.check("set_size", stop - start)
        return start + np.arange(np.floor(stop - start) + 1)[None, :]

    def binary(self, level: int) -> Floats:
        if level == len(_LEVELS):
            return self.signed(self.power)
        left = self.binary(level + 1)
        while operator := self.take(*_LEVELS[level]):
            right = self.binary(level + 1)
            if right.size > 1 and (operator == "/" or (operator == "*" and left.size > 1)):
                raise UnreadableError(f"we do not evaluate `{operator}` between matrices")
            left = _LEVELS[level][operator](*_alike(left, right))
        return left

    def signed(self, operand: Callable[[], Floats]) -> Floats:
        if sign := self.take("-", "+"):
            return self.signed(operand) * (-1 if sign == "-" else 1)
        return operand()

    def power(self) -> Floats:
        base = self.atom()
        while operator := self.take("^", ".^"):
            exponent = self.signed(self.atom)
            if operator == "^" and base.size * exponent.size > 1:
                raise UnreadableError("we do not evaluate `^` on matrices")
            base = np.power(*_alike(base, exponent))
        return base

    def atom(self) -> Floats:
        token = self.ahead[-1]
        if token == "(":
            return self.bracketed()
        if re.match(r"\[.*\]", token, re.DOTALL):
            return matrix(self.ahead.pop()[1:-1], self.lookup)[0]
        if re.match(r"\.?\d", token):
            return np.array([[float(self.ahead.pop().lower().replace("d", "e"))]])
        if re.match(NAME, token):
            return self.named(self.ahead.pop())
        raise self.surprise()

    def bracketed(self) -> Floats:
        self.expect("(")
        value = self.span()
        self.expect(")")
        return value

    def named(self, name: str) -> Floats:
        if name == "end" and self.ends:
            return np.array([[float(self.ends[-1])]])
        if (value := self.lookup(name)) is not None:
            if self.ahead[-1] != "(":
                return value
            rows, columns = self.subscripts(value.shape)
            limits.check("table_cells", len(rows) * len(columns))
            return value[np.ix_(rows, columns)]
        if name in _FUNCTIONS:
            return _FUNCTIONS[name](self.bracketed())
        if name in _CONSTANTS:
            return np.array([[_CONSTANTS[name]]])
        raise UnreadableError(f"`{name}` is not a variable of this file or a function we know")

    def subscripts(self, shape: tuple[int, ...]) -> tuple[Positions, Positions]:
        self.expect("(")
        rows = self.subscript(shape[0])
        self.expect(",")
        columns = self.subscript(shape[1])
        self.expect(")")
        return rows, columns

    def subscript(self, size: int) -> Positions:
        if self.take(":"):
            return np.arange(size)
        self.ends.append(size)
        picked = self.span().ravel(order="F")
        self.ends.pop()
        if not np.isin(picked, np.arange(1, size + 1)).all():
            raise UnreadableError(f"a subscript is not among 1 to {size}")
        return picked.astype(np.int64) - 1


def _scalar(value: Floats) -> float:
    if value.size != 1 or not np.isfinite(value).all():
        raise UnreadableError("the ends of a range must be single numbers")
    return float(value[0, 0])


def _alike(left: Floats, right: Floats) -> tuple[Floats, Floats]:
    if left.shape != right.shape and left.size != 1 and right.size != 1:
        raise UnreadableError(f"matrices of sizes {left.shape} and {right.shape} do not combine")
    return left, right
