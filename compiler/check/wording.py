"""Pieces of messages."""

from __future__ import annotations

from collections.abc import Iterable

from gridlang.compiler.units import Unit
from gridlang.grammar.syntax import Expression
from gridlang.grammar.unparse import show


def quoted(expression: Expression) -> str:
    text = show(expression)
    return f"`{text}`" if len(text) <= 48 else f"`{text[:44].rstrip()} ...`"


def in_unit(unit: Unit) -> str:
    return f"in {unit}" if unit.text else "a pure number"


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def nearest(word: str, known: Iterable[str]) -> str | None:
    import difflib

    by_lower_case = {name.lower(): name for name in known if name != word}
    close = difflib.get_close_matches(word.lower(), by_lower_case, 1, 0.65)
    return by_lower_case[close[0]] if close else None


def suggestion(word: str, known: Iterable[str], otherwise: str = "") -> str:
    """A hint that names the likeliest spelling, else gives `otherwise`, else lists the choices."""
    choices = list(known)
    if meant := nearest(word, choices):
        return f"did you mean `{meant}`?"
    if otherwise or not choices:
        return otherwise or "remove it"
    return "use one of " + ", ".join(choices[:16]) + (", ..." if len(choices) > 16 else "")
