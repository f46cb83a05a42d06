"""How a command ends: its diagnostics on the terminal, and its exit code."""

from __future__ import annotations

import os
import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from typing import TextIO

from gridlang.data.text import read_text
from gridlang.grammar.diagnostics import Diagnostic, GridError, UnsolvedError
from gridlang.grammar.render import render

BAD_INPUT = 2
_INTERRUPTED = 130
_MOST_REPEATS = 3


def exit_code(failure: BaseException) -> int:
    if os.environ.get("GRIDLANG_DEBUG"):
        raise failure
    if isinstance(failure, KeyboardInterrupt):
        return _INTERRUPTED
    is_input = isinstance(failure, GridError) and not isinstance(failure, UnsolvedError)
    return BAD_INPUT if is_input else 1


@cache
def _lines(file: str) -> Sequence[str]:
    try:
        return read_text(file).split("\n")
    except GridError:
        return ()


def _source_line(diagnostic: Diagnostic) -> str | None:
    span = diagnostic.span
    lines = _lines(span.file) if span and span.line else ()
    return lines[span.line - 1] if span and 0 < span.line <= len(lines) else None


def tell(diagnostics: Iterable[Diagnostic], stream: TextIO | None = None) -> None:
    """A warning that a sweep repeats for many members is shown a few times, then counted."""
    seen: Counter[tuple[object, ...]] = Counter()
    found = list(diagnostics)
    totals = Counter((each.span, each.code) for each in found)
    for each in found:
        place = (each.span, each.code)
        seen[place] += 1
        if each.severity != "error" and seen[place] >= _MOST_REPEATS:
            if seen[place] > _MOST_REPEATS:
                continue
            if more := totals[place] - _MOST_REPEATS:
                each = replace(each, message=f"{each.message}; and {more} more like it")
        print(
            render(each, _source_line(each) if seen[place] == 1 else None),
            file=stream or sys.stderr,
        )
    _lines.cache_clear()
