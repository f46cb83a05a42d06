"""How numbers and truths are spelt: signs, decimal marks, grouped digits and a trailing unit."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple

from gridlang.compiler.units import Unit
from gridlang.data.document import span_of
from gridlang.data.names import loose_unit
from gridlang.grammar.diagnostics import error

TRUTHS = {
    **dict.fromkeys(("true", "yes", "on", "wahr", "ja", "是"), True),
    **dict.fromkeys(("false", "no", "off", "falsch", "nein", "否"), False),
}
GAPS = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "none", "<na>"))

_NUMERAL = re.compile(
    r"(?P<sign>[+-]?) ?(?P<currency>[$€£]?) ?(?P<late_sign>-?)"
    r"(?:(?P<infinite>\.?inf(?:inity)?\b|∞)"
    r"|(?P<digits>[.,]?[0-9](?:[0-9.,]|[ '’_](?=[0-9]))*+)(?P<exponent>e[+-]?[0-9]{1,4})?)"
    r" *(?P<unit>.*)",
    re.IGNORECASE,
)
_GROUPED = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}([{other} '’_])[0-9]{{3}}(?:\1[0-9]{{3}})*)"
        rf"(?:[{mark}][0-9]*)?"
    )
    for mark, other in (".,", ",.")
}
_DASHES = str.maketrans({"−": "-", "–": "-", "‑": "-", "²": "^2"})


class Quantity(NamedTuple):
    value: float
    unit: Unit | None


class Numeral(NamedTuple):
    """A number as it reads with a decimal point and with a decimal comma; None if it cannot."""

    with_point: float | None
    with_comma: float | None
    unit: Unit | None

    def read(self, mark: str) -> float | None:
        return self.with_point if mark == "." else self.with_comma

    @property
    def proves(self) -> str | None:
        """The decimal mark, where only one makes this a number."""
        return "." if self.with_comma is None else "," if self.with_point is None else None

    @property
    def ambiguous(self) -> bool:
        point, comma = self.with_point, self.with_comma
        return point is not None and comma is not None and abs(point - comma) > 0


def numeral(text: str) -> Numeral | None:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_DASHES))
    text = text.strip()
    if text.endswith("-") and text[:1].isdigit():
        text = "-" + text[:-1]  # As SAP writes it.
    found = _NUMERAL.fullmatch(text)
    if not found or (found["sign"] and found["late_sign"]):
        return None
    written_unit = found["currency"] + found["unit"]
    unit = loose_unit(written_unit) if written_unit else None
    if written_unit and (unit is None or not unit.factors):
        return None
    sign = found["sign"] + found["late_sign"]
    if found["infinite"]:
        return Numeral(float(sign + "inf"), float(sign + "inf"), unit)
    point, comma = (_value(sign, found["digits"], found["exponent"] or "", mark) for mark in ".,")
    return None if point is None and comma is None else Numeral(point, comma, unit)


def _value(sign: str, digits: str, exponent: str, mark: str) -> float | None:
    found = _GROUPED[mark].fullmatch(digits)
    if not found or (found[1] and exponent):
        return None
    plain = digits.replace(found[1], "") if found[1] else digits
    return float(sign + plain.replace(",", ".") + exponent)


def quantity(text: str) -> Quantity | None:
    """One typed value. `1.234` has a decimal point, as in a model; `1,234` is refused."""
    found = numeral(text)
    if found is None:
        return None
    if found.ambiguous and "," in text:
        message = f"`{text}` could be {found.with_comma:g} or {found.with_point:g}"
        hint = "write it with a decimal point and no thousands separator"
        raise error("ambiguous-number", message, span_of(text), hint)
    value = found.with_comma if found.with_point is None else found.with_point
    assert value is not None
    return Quantity(value, found.unit)
