"""A MATLAB script as statements, with comments gone and every line still countable."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from gridlang.grammar.diagnostics import Span, error

TEXT = "$"
"""Stands for a quoted string: no number in a case depends on one."""

CONTINUED = "\f"
"""Stands for `...` and its line end: white space that counts as a line."""

_BLOCK_MARK = re.compile(r"^[ \t]*[%#]([{}])[ \t]*$", re.MULTILINE)
_NOISE = re.compile(
    r"""[%#].*|\.\.\..*\n?(?:[ \t]*%.*\n)*|'(?<![\w\])}.']')(?:[^'\n]|'')*'|"[^"\n]*\""""
)
_STRUCTURE = re.compile(r"\[[^\[\]=]*\]|[\[\](){};,\n]")


class Statement(NamedTuple):
    text: str
    line: int


def lines_in(text: str) -> int:
    return text.count("\n") + text.count(CONTINUED)


def statements(source: str, file: str) -> Iterator[Statement]:
    text = _NOISE.sub(_quieten, _without_blocks(source.replace(CONTINUED, " "))) + "\n"
    start, line, depth = 0, 1, 0
    for mark in _STRUCTURE.finditer(text):
        sign = mark[0] if mark.end() - mark.start() == 1 else "matrix"
        depth += (sign in "[({") - (sign in "])}")
        if depth < 0:
            at = Span(file, line + lines_in(text[start : mark.start()]))
            raise error("bad-network", f"this `{sign}` closes nothing", at)
        if depth == 0 and sign in ";,\n":
            if piece := text[start : mark.start()].strip():
                yield Statement(piece, line)
            line += lines_in(text[start : mark.end()])
            start = mark.end()
    if depth:
        hint = "a table ends with `];`; the file may have been cut short"
        raise error("bad-network", "a bracket here is never closed", Span(file, line), hint)


def _quieten(noise: re.Match[str]) -> str:
    if noise[0][0] == ".":
        return CONTINUED * noise[0].count("\n")
    return "" if noise[0][0] in "%#" else TEXT


def _without_blocks(text: str) -> str:
    """Block comments nest, and one that is never closed runs to the end."""
    pieces, start, depth = [], 0, 0
    for mark in _BLOCK_MARK.finditer(text) if "%{" in text or "#{" in text else ():
        piece = text[start : mark.start()]
        pieces.append("\n" * piece.count("\n") if depth else piece)
        start, depth = mark.end(), max(depth + (1 if mark[1] == "{" else -1), 0)
    return "".join(pieces) + ("" if depth else text[start:])
