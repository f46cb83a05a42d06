"""A diagnostic as a terminal shows it."""

from __future__ import annotations

import unicodedata

from gridlang.grammar.diagnostics import Diagnostic, Span

_WIDTH = 160


def render(diagnostic: Diagnostic, source_line: str | None) -> str:
    """The message, the source line with the place marked, and the way to mend it."""
    lines = [str(diagnostic)]
    if diagnostic.span and diagnostic.span.line and source_line and source_line.strip():
        lines += _excerpt(diagnostic.span, source_line.removeprefix("\ufeff").rstrip())
    if diagnostic.hint:
        lines.append("  hint: " + diagnostic.hint.replace("\n", "\n        "))
    return "\n".join(lines)


def _excerpt(span: Span, line: str) -> list[str]:
    line = "".join(char if char.isprintable() else " " for char in line)
    start = max(span.column, 1) - 1
    stop = span.end_column - 1 if span.end_line == span.line else len(line)
    left = max(start - _WIDTH // 2, 0) if len(line) > _WIDTH else 0
    right = left + _WIDTH
    before = ("..." if left else "") + line[left:start]
    shown = before + line[start:right] + ("..." if len(line) > right else "")
    marks = "^" * max(_cells(line[start : min(max(stop, start), right)]), 1)
    gutter = f"  {span.line} "
    return [f"{gutter}| {shown}", f"{' ' * len(gutter)}| {' ' * _cells(before)}{marks}"]


def _cells(text: str) -> int:
    """Chinese characters take two cells of a terminal, and accents none."""
    visible = (char for char in text if not unicodedata.combining(char))
    return sum(2 if unicodedata.east_asian_width(char) in "WF" else 1 for char in visible)
