"""Splits text into tokens and comments. Signs pasted from a paper count as their ASCII twins."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple

from lark import Token

from gridlang.grammar.diagnostics import Span

RESERVED_STARTERS = frozenset({
    "network", "import", "set", "param", "let", "var", "constraint", "minimize", "maximize",
    "model", "function", "sensitivity", "report", "expect",
})  # fmt: skip
CONTEXTUAL_STARTERS = frozenset({
    "repeat", "until", "next", "include", "drop", "bound", "fix", "objective", "nonconvex",
    "phase", "solver", "warn",
})  # fmt: skip
CONNECTIVES = frozenset({
    "default", "with", "within", "at", "most", "from", "by", "overlap", "where", "reach",
    "remove", "change", "add",
})  # fmt: skip
STARTERS = RESERVED_STARTERS | CONTEXTUAL_STARTERS
RESERVED = RESERVED_STARTERS | {"solve", "if", "then", "else", "for", "in", "and", "or", "not"}
KEYWORDS = RESERVED | CONTEXTUAL_STARTERS | CONNECTIVES
CLOSERS = {"(": ")", "[": "]", "{": "}"}

# One character for one, so that columns stay true.
_TWINS = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F) if chr(code) != "＂"} | {
    ord(pasted): ord(plain)
    for group, plain in [
        ("−–‐‑﹣", "-"), ("×·⋅∗∙", "*"), ("÷∕⁄", "/"), ("【", "["), ("】", "]"), ("、", ","),
        ("≈∼˜", "~"), ("\ufeff\u200b\u2060\u200e\u200f", " "),
    ]
    for pasted in group
}  # fmt: skip
SPELLINGS = {
    "≤": "<=", "⩽": "<=", "≦": "<=", "≥": ">=", "⩾": ">=", "≧": ">=", "≠": "!=", "⇒": "=>",
    "⟹": "=>",
}  # fmt: skip

_POWERS = "²³¹⁰⁴-⁹"
WORD = rf"[^\W\d{_POWERS}](?:[^\W{_POWERS}]|[\u0300-\u036f\u0900-\u0963\u0e31-\u0e4e])*"
NUMBER = r"(?:[0-9]+(?:\.(?![.^]|[^\W\deE])[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
TEXT = r'"(?:[^"\\\n]|\\.)*"|["“”„＂][^"“”＂\n]*["“”＂]'
_UNIT_FACTOR = r"(?:[^\W\d]\w*|[%$€£¥°]\w*(?<!%\d))(?:\^-?[0-9]+(?![0-9]|\.[0-9]))?"
_UNIT_DIVISOR = rf"/\({_UNIT_FACTOR}(?:\*{_UNIT_FACTOR})+\)"
UNIT = rf"(?:{_UNIT_FACTOR}|1(?=/[^\W\d]))(?:[*/]{_UNIT_FACTOR}|{_UNIT_DIVISOR})*"

_UNIT = re.compile(UNIT)
_TOKEN = re.compile(
    rf"(?P<BREAK>\n)|(?P<SPACE>[^\S\n]+)|(?P<COMMENT>#[^\n]*)|(?P<WORD>{WORD})"
    rf"|(?P<NUMBER>{NUMBER})|(?P<TEXT>{TEXT})"
    r"""|(?P<SIGN>["“”„＂][^\n]*|['‘’][^'‘’\n]*['‘’]"""
    r"|\*\*|&&|\|\||//|<>|=<|:=|~=|->|-=|\.\.\.?|[=!<>+]=|=>|.)"
)


class Lexeme(NamedTuple):
    """`kind` is WORD, NUMBER, TEXT, SIGN, COMMENT, or what the parser made of it: NAME, UNIT."""

    kind: str
    text: str
    start: int
    stop: int
    line: int
    column: int

    def span(self, file: str) -> Span:
        return Span(file, self.line, self.column, self.line, self.column + self.stop - self.start)

    def token(self, terminal: str) -> Token:
        end_column = self.column + self.stop - self.start
        place = self.start, self.line, self.column, self.line, end_column, self.stop
        return Token(terminal, self.text, *place)


class Source:
    """The text of a file, with its line ends made uniform, and what it is made of."""

    def __init__(self, text: str, file: str) -> None:
        self.file = file
        self.text = re.sub(r"\r\n?", "\n", text.removeprefix("\ufeff"))
        self.lexemes: list[Lexeme] = []
        self.comments: list[Lexeme] = []
        self._plain = self.text.translate(_TWINS)
        self._split()

    def _split(self) -> None:
        line, line_start = 1, 0
        for match in _TOKEN.finditer(self._plain):
            kind, (start, stop) = str(match.lastgroup), match.span()
            if kind == "BREAK":
                line, line_start = line + 1, stop
            elif kind != "SPACE":
                text = self._spelling(kind, start, stop)
                lexeme = Lexeme(kind, text, start, stop, line, start - line_start + 1)
                (self.comments if kind == "COMMENT" else self.lexemes).append(lexeme)

    def _spelling(self, kind: str, start: int, stop: int) -> str:
        if kind in ("TEXT", "COMMENT"):
            return self.text[start:stop]
        plain = self._plain[start:stop]
        if plain.isascii():
            return plain
        # A few letters are normalised to marks that no name may hold: those stay as they are.
        composed = unicodedata.normalize("NFC", plain)
        return SPELLINGS.get(plain) or (composed if re.fullmatch(WORD, composed) else plain)

    def unit_at(self, index: int) -> tuple[Lexeme, int] | None:
        """The unit that starts at a lexeme, and the index of the lexeme after it."""
        first = self.lexemes[index]
        match = None if first.text in KEYWORDS else _UNIT.match(self._plain, first.start)
        if match is None:
            return None
        while index < len(self.lexemes) and self.lexemes[index].start < match.end():
            index += 1
        stop = self.lexemes[index - 1].stop
        unit = self._plain[first.start : stop]
        return Lexeme("UNIT", unit, first.start, stop, first.line, first.column), index

    def word(self, index: int) -> str:
        """The text of a lexeme, or nothing outside the file."""
        return self.lexemes[index].text if 0 <= index < len(self.lexemes) else ""

    def kind(self, index: int) -> str:
        return self.lexemes[index].kind if 0 <= index < len(self.lexemes) else ""

    def is_name(self, index: int) -> bool:
        return self.kind(index) == "WORD" and self.word(index) not in RESERVED

    def starts_line(self, index: int) -> bool:
        if not 0 < index < len(self.lexemes):
            return True
        return self.lexemes[index - 1].line < self.lexemes[index].line


def unquote(literal: str) -> str:
    """Only `\\"` and `\\\\` are escapes, so that a Windows path can be written as it is."""
    return re.sub(r'\\(["\\])', r"\1", literal[1:-1])


def quote(value: str) -> str:
    return '"' + re.sub(r'(["\\])', r"\\\1", value) + '"'
