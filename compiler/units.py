"""Units of measure: a fixed table, their algebra, and how a product of them is written.

The base units are MW, h, kV, kA, ohm, t, km, rad and each currency. They are coherent (kV * kA is
MW, kV / kA is ohm), so arithmetic on numbers in base units needs no conversion.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import GridError, error

Powers = tuple[tuple[str, float], ...]

CURRENCIES = (
    "USD", "EUR", "GBP", "CNY", "RMB", "JPY", "CHF", "CAD", "AUD", "NZD", "INR", "BRL", "KRW",
    "SEK", "NOK", "DKK", "PLN", "CZK", "ZAR", "MXN", "TRY", "SGD", "HKD",
)  # fmt: skip


class _Entry(NamedTuple):
    base: str
    scale: float


def _scaled(base: str, **scales: float) -> dict[str, _Entry]:
    return {symbol: _Entry(base, scale) for symbol, scale in scales.items()}


_POWER = {
    prefix + stem: _Entry("MW", scale)
    for stem in ("W", "var", "VAr", "VAR", "Var", "VA")
    for prefix, scale in {"": 1e-6, "k": 1e-3, "M": 1.0, "G": 1e3, "T": 1e6}.items()
}
_TABLE = {
    **_POWER,
    **_scaled("h", ms=1 / 3.6e6, s=1 / 3600, min=1 / 60, h=1.0, d=24.0, yr=8760.0),
    **_scaled("h", day=24.0, week=168.0, year=8760.0),
    **_scaled("kV", V=1e-3, kV=1.0, MV=1e3),
    **_scaled("kA", A=1e-3, kA=1.0),
    **_scaled("ohm", mohm=1e-3, ohm=1.0, Ω=1.0, kohm=1e3),
    **_scaled("S", uS=1e-6, mS=1e-3, S=1.0),
    **_scaled("Hz", mHz=3.6, Hz=3600.0),
    **_scaled("MWh", J=1 / 3.6e9, kJ=1 / 3.6e6, MJ=1 / 3600, GJ=1 / 3.6, TJ=1000 / 3.6),
    **_scaled("MWh", Btu=1055.05585262 / 3.6e9, MMBtu=1055.05585262 / 3600),
    **_scaled("t", g=1e-6, kg=1e-3, t=1.0, kt=1e3, Mt=1e6, Gt=1e9),
    **_scaled("t", gCO2=1e-6, kgCO2=1e-3, tCO2=1.0),
    **_scaled("km", m=1e-3, hm=0.1, km=1.0),
    # A change of scale cannot lead from one of these to the other, so they do not convert.
    **_scaled("K", K=1.0),
    **_scaled("degC", degC=1.0, **{"°C": 1.0}),
    **_scaled("rad", rad=1.0, deg=math.pi / 180),
    **_scaled("pu", pu=1.0),
    "%": _Entry("%", 0.01),
    **{
        prefix + currency: _Entry(currency, scale)
        for currency in CURRENCIES
        for prefix, scale in {"": 1.0, "k": 1e3, "M": 1e6}.items()
    },
}
_DERIVED: dict[str, Powers] = {
    "kA": (("MW", 1), ("kV", -1)),
    "ohm": (("MW", -1), ("kV", 2)),
    "S": (("MW", 1), ("kV", -2)),
    "Hz": (("h", -1),),
    "MWh": (("MW", 1), ("h", 1)),
    "rad": (),
    "pu": (),
    "%": (),
}
_ELECTRICAL = ("MW", "kV", "kA", "ohm", "S")
_FACTOR = re.compile(r"([*/·]?)([^*/·^]+)(?:\^(-?\d+(?:\.\d+)?))?")
_DIVISOR = re.compile(r"/\(([^()/]+)\)(?!\^)")

SYMBOLS = (*_TABLE, *(f"{power}h" for power in _POWER))


class Unit:
    """A number in this unit times `scale` is that number in base units.

    Quantities can be added when their units have the same `dimension`.
    """

    __slots__ = ("dimension", "factors", "scale", "text")

    def __init__(self, factors: Powers = (), text: str | None = None) -> None:
        self.factors = factors
        self.text = _written(factors) if text is None else text
        self.scale: float = math.prod((_TABLE[s].scale ** n for s, n in factors), start=1.0)
        self.dimension = _dimension(factors)

    def __mul__(self, other: Unit) -> Unit:
        if not other.factors:
            return self
        return _product(self.factors + other.factors) if self.factors else other

    def __truediv__(self, other: Unit) -> Unit:
        if not other.factors:
            return self
        return _product(self.factors + tuple((s, -n) for s, n in other.factors))

    def __pow__(self, exponent: float) -> Unit:
        if exponent == 1:
            return self
        return _product(tuple((s, n * exponent) for s, n in self.factors))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Unit) and dict(self.factors) == dict(other.factors)

    def __hash__(self) -> int:
        return hash(frozenset(self.factors))

    def __repr__(self) -> str:
        return f"Unit({self.text!r})"

    def __str__(self) -> str:
        return self.text


def _collected(factors: Powers) -> dict[str, float]:
    """Exponents summed by symbol, and rounded so that three thirds make one."""
    total: dict[str, float] = {}
    for symbol, power in factors:
        total[symbol] = total.get(symbol, 0) + power
    return {s: round(n, 12) for s, n in total.items() if abs(n) > 1e-9}


def _dimension(factors: Powers) -> Powers:
    bases = ((_TABLE[symbol].base, power) for symbol, power in factors)
    expanded = tuple((d, n * m) for base, n in bases for d, m in _DERIVED.get(base, ((base, 1),)))
    return tuple(sorted((d, round(n, 6)) for d, n in _collected(expanded).items()))


@cache
def _product(factors: Powers) -> Unit:
    """The unit that an engineer would show a product in; its scale follows what is shown."""
    first: dict[str, str] = {}
    merged = tuple(
        (first.setdefault(_TABLE[symbol].base, symbol), power)
        for symbol, power in _collected(factors).items()
    )
    powers = _with_ohms_law(_collected(merged))
    if any(symbol in _POWER for symbol in powers):
        powers = {
            "h" if symbol in ("min", "d", "day", "week") else symbol: n
            for symbol, n in powers.items()
        }
    if powers != {"%": 1}:
        powers.pop("%", None)
    if any(n > 0 and _dimension(((symbol, 1),)) for symbol, n in powers.items()):
        powers = {s: n for s, n in powers.items() if n < 0 or _dimension(((s, 1),))}
    return Unit(tuple(powers.items()))


def _with_ohms_law(powers: dict[str, float]) -> dict[str, float]:
    electrical = tuple((s, n) for s, n in powers.items() if _TABLE[s].base in _ELECTRICAL)
    if len(electrical) < 2:
        return powers
    rest = {s: n for s, n in powers.items() if _TABLE[s].base not in _ELECTRICAL}
    dimension = _dimension(electrical)
    for symbol in _ELECTRICAL:
        for power in (1, 2):
            if _dimension(((symbol, power),)) == dimension:
                return {symbol: power, **rest}
    return powers if dimension else rest


def _written(factors: Powers) -> str:
    powers = dict(factors)
    energy = next((s for s, n in factors if s in _POWER and n == powers.get("h")), None)
    if energy:
        powers = {f"{s}h" if s == energy else s: n for s, n in factors if s != "h"}
    above = "*".join(_raised(s, n) for s, n in powers.items() if n > 0)
    below = sorted((s for s, n in powers.items() if n < 0), key=lambda symbol: symbol == "h")
    return "/".join([above or "1", *(_raised(s, -powers[s]) for s in below)]) if below else above


def _raised(symbol: str, power: float) -> str:
    return symbol if power == 1 else f"{symbol}^{power:g}"


ONE = Unit()


@cache
def parse_unit(text: str) -> Unit:
    """`USD/MW^2/h` as a unit that keeps that spelling. An unknown one raises a `GridError`."""
    plain = _DIVISOR.sub(_each_divided, text).replace("²", "^2").replace("³", "^3")
    found = list(_FACTOR.finditer(plain))
    if "".join(match[0] for match in found) != plain or (found and found[0][1]):
        raise error("unknown-unit", f"`{text}` is not a unit", hint="write it like `USD/MW^2/h`")
    factors: list[tuple[str, float]] = []
    for match in found:
        operator, symbol, exponent = match.groups()
        power = float(exponent or 1) * (-1 if operator == "/" else 1)
        if abs(power) > 12:
            raise error(
                "unknown-unit", f"the power in `{text}` is too large", hint="use 12 at most"
            )
        if symbol in _TABLE:
            factors.append((symbol, power))
        elif symbol.endswith("h") and symbol[:-1] in _POWER:
            factors += [(symbol[:-1], power), ("h", power)]
        elif symbol != "1":
            raise _unknown(symbol, plain, match.start())
    return Unit(tuple(_collected(tuple(factors)).items()), "" if text == "1" else text)


def _each_divided(divisor: re.Match[str]) -> str:
    return "/" + re.sub("[*·]", "/", divisor[1])


_SPELLINGS = {
    "$": "USD", "€": "EUR", "£": "GBP", "hr": "h", "hour": "h", "hours": "h", "sec": "s",
    "days": "d", "years": "yr", "m3": "m^3", "ton": "t", "tonne": "t", "p.u.": "pu", "yuan": "CNY",
    "degree": "deg", "degrees": "deg", "percent": "%",
}  # fmt: skip


def _unknown(symbol: str, text: str, start: int) -> GridError:
    spellings = {known.lower(): known for known in reversed(SYMBOLS)} | _SPELLINGS
    if meant := spellings.get(symbol.lower()):
        hint = f"did you mean `{meant}`?"
    elif start:
        spaced = f"{text[:start]} {text[start]} {text[start + 1 :]}"
        hint = f"if `{symbol}` is a name, end the unit with a space: `{spaced}`"
    else:
        hint = (
            f"use a unit such as MW, MWh, Mvar, kV, h, pu or USD; to multiply, write `* {symbol}`"
        )
    return error("unknown-unit", f"`{symbol}` is not a unit", hint=hint)


def renamed(unit: Unit, symbols: Mapping[str, str]) -> Unit:
    """The unit with some symbols replaced, as when `USD` stands for another currency."""
    factors = tuple((symbols.get(symbol, symbol), power) for symbol, power in unit.factors)
    return unit if factors == unit.factors else Unit(factors)


def is_bare(expression: syntax.Expression) -> bool:
    """Whether it is made only of numbers with no unit, and so takes the unit that is declared."""
    match expression:
        case syntax.Number(unit=unit):
            return unit is None
        case syntax.Name(text="inf"):
            return True
        case syntax.Unary(operator="-" | "+", operand=operand):
            return is_bare(operand)
        case syntax.Binary(operator="+" | "-" | "*" | "/" | "^", left=left, right=right):
            return is_bare(right) and is_bare(left)
        case syntax.Conditional(then=then, otherwise=otherwise):
            return is_bare(then) and is_bare(otherwise)
        case syntax.Table(values=items) | syntax.List(items=items):
            return all(is_bare(item) for item in items)
    return False
