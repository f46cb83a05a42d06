"""Names and units as people write them in headers and keys."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

from gridlang.compiler.units import ONE, SYMBOLS, Unit, parse_unit
from gridlang.data.document import span_of
from gridlang.grammar.diagnostics import Diagnostic, GridError

_SPELLINGS = {symbol.lower(): symbol for symbol in reversed(SYMBOLS) if len(symbol) > 1} | {
    "$": "USD", "us$": "USD", "k$": "kUSD", "m$": "MUSD", "€": "EUR", "k€": "kEUR", "m€": "MEUR",
    "euro": "EUR", "£": "GBP", "元": "CNY", "p.u.": "pu", "p.u": "pu", "°": "deg", "hr": "h",
    "hour": "h", "hours": "h", "sec": "s", "percent": "%", "千瓦": "kW", "兆瓦": "MW",
    "千瓦时": "kWh", "兆瓦时": "MWh", "千乏": "kvar", "兆乏": "Mvar", "千伏": "kV",
    "kilowatt": "kW", "kilowatts": "kW", "megawatt": "MW", "megawatts": "MW", "watt": "W",
    "watts": "W", "kwp": "kW", "mwp": "MW", "kwel": "kW", "mwel": "MW",
}  # fmt: skip
_MULTIPLES = (("万", "", 1e4), ("亿", "", 1e8), ("ct/", "EUR/", 0.01))
_MENTION = re.compile(
    r"(?:[万亿]|\b1[0,. ]*0{3} ?|\b10\^?\d ?|\b(?:c|cents?|p|rp)/)?"
    r"(?:[千兆]瓦时?|(?i:(?:kilo|mega|giga)?watts?(?![a-z])|(?<![a-z])[kmg](?:wh?|var?)(?![a-z]))"
    r"|[kMG](?:Wh?|VA|var)|(?<=[_/ ])Wh?$)"
)
_BRACKETED = re.compile(r"(.*?)(?:\[([^\[\]]*)\]|\(([^()]*)\))", re.DOTALL)
_BRACKETED_WITHIN = re.compile(r"[\[(]([^\[\]()]{2,})[\])]")
_TRAILING = re.compile(r"(.*?)(?:\s+in\s+|\s*[/,]\s*|[_\s]+|^)([^\s_/,]+(?:/[^\s_]+)?)")
_TIME_WORDS = re.compile(
    "^t$|time|hour|date|day|period|snapshot|step|interval|week|month|year|zeit|stunde|datum|时|日期"
)


class Heading(NamedTuple):
    """`demand [kW]` split in two. What stands last in square brackets must be a unit."""

    name: str
    unit: str = ""


def tidy(text: str) -> str:
    """Text without stray, doubled or invisible spaces, its accents composed."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[\u200b\u200e\u200f\ufeff\xad]", "", text))
    return " ".join(text.split())


def folded(name: object) -> str:
    """What two spellings of one column's name have in common."""
    text = unicodedata.normalize("NFKC", tidy(str(name))).casefold()
    return re.sub(r"[\s_\-]+", "", text)


def is_time_word(name: str) -> bool:
    return bool(_TIME_WORDS.search(folded(name)))


@lru_cache(maxsize=4096)
def loose_unit(text: str) -> Unit | None:
    """A unit however it is spelt (`€/MWh`, `KW`), or None."""
    text = unicodedata.normalize("NFKC", text.replace("²", "^2")).replace(" per ", "/").strip()
    if text in ("-", "1"):
        return ONE
    for prefix, meant, factor in _MULTIPLES:
        if text.lower().startswith(prefix) and len(text) < 20:
            return _multiple(loose_unit(meant + text[len(prefix) :]), factor, text)
    parts = re.split(r"\s*([*/·^])\s*", text)
    try:
        spelt = "".join(p if p in SYMBOLS else _SPELLINGS.get(p.lower(), p) for p in parts)
        return parse_unit(spelt) if spelt else None
    except GridError:
        return None


def _multiple(unit: Unit | None, factor: float, text: str) -> Unit | None:
    if unit is None or not unit.dimension:
        return None
    multiple = Unit(unit.factors, text)
    multiple.scale = unit.scale * factor
    return multiple


def powers_mentioned(text: str) -> list[str]:
    """Whatever in free text reads like a unit of power or energy, with any multiplier."""
    return _MENTION.findall(unicodedata.normalize("NFKC", text[:2000]))


def heading(header: object) -> Heading:
    text = tidy(str("" if header is None else header))
    plain = text.translate(str.maketrans("（）［］【】", "()[][]"))
    if len(text) > 200:
        return Heading(text)
    if found := _BRACKETED.fullmatch(plain):
        name, square, round_ = found.groups()
        inside = (round_ if square is None else square).strip().removeprefix("in ")
        if square is not None or (loose_unit(inside) and not inside.isdigit()):
            return Heading(name.strip(), inside)
    elif (found := _TRAILING.fullmatch(plain)) and _is_plainly_a_unit(found[2]):
        return Heading(found[1].strip(), found[2])
    name, slash, divisor = plain.partition("/")
    if slash and not loose_unit(name) and _is_plainly_a_unit(divisor):
        return Heading(name.strip(), divisor.strip())
    for found in _BRACKETED_WITHIN.finditer(plain):
        if _is_plainly_a_unit(found[1]):
            return Heading(tidy(plain.replace(found[0], " ")), found[1])
    return Heading(text)


def _is_plainly_a_unit(word: str) -> bool:
    """A last word such as the `t` of `p_t` or the `min` of `p_min` is part of the name."""
    unit = loose_unit(word)
    if unit is None or len(word) == 1:
        return word == "%"
    return any(base not in ("h", "t", "km") for base, _ in unit.dimension)


def suggestion(name: object, known: Iterable[str], what: str) -> str:
    """A hint for an unknown name: the nearest known one, else some of them."""
    spellings = {option.casefold(): option for option in known}
    for close in difflib.get_close_matches(str(name).casefold()[:100], list(spellings)[:5000], 1):
        return f"did you mean `{spellings[close]}`?"
    options = list(spellings.values())
    rest = f" and {len(options) - 12} more" if len(options) > 12 else ""
    return f"{what}: {', '.join(options[:12]) or 'none'}{rest}"


def check_keys(given: Mapping[str, object], known: Collection[str], where: str) -> None:
    unknown = [
        Diagnostic(
            "unknown-key",
            f"`{key}` is not a key of {where}",
            span_of(key),
            suggestion(key, known, "the keys are"),
        )
        for key in given
        if key not in known
    ]
    if unknown:
        raise GridError(*unknown)
