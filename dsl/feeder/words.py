"""One line of an OpenDSS script as words, split the way OpenDSS splits it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

_OPENERS = "([{\"'"
_TOKEN = r"""\([^)]*\)?|\[[^]]*]?|\{[^}]*}?|"[^"]*"?|'[^']*'?|(?:[^\s,=!/]|/(?!/))*"""
_WORD = re.compile(rf"\s*({_TOKEN})(?:\s*(=)\s*({_TOKEN}))?\s*,?")
_END = re.compile(r"\s*(?:$|!|//)")


class Word(NamedTuple):
    """`name=raw`, or a value alone. `raw` keeps its quotes or brackets."""

    name: str
    raw: str

    @property
    def value(self) -> str:
        return unquoted(self.raw)

    def __str__(self) -> str:
        raw = self.raw or '""'
        return f"{self.name}={raw}" if self.name else raw


def unquoted(token: str) -> str:
    if not token or token[0] not in _OPENERS:
        return token
    return token[1:].removesuffix(")]}\"'"[_OPENERS.index(token[0])])


def split(line: str) -> list[Word]:
    words, at = [], 0
    while not _END.match(line, at) and (found := _WORD.match(line, at)):
        first, equals, second = found.groups()
        words.append(Word(unquoted(first).lower(), second) if equals else Word("", first))
        at = found.end()
    return words


def joined(words: Iterable[Word]) -> str:
    return " ".join(map(str, words))


@cache
def completed(short: str, names: Sequence[str]) -> str:
    """OpenDSS takes any beginning of a name for the first name that begins so."""
    short = short.lower()
    if not short or short in names:
        return short
    return next((name for name in names if name.startswith(short)), short)
