"""Everything that can be found wrong with a model or run file without solving it."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from gridlang import sources
from gridlang.codes.silence import Silence
from gridlang.grammar.diagnostics import Diagnostic, GridError, Span


def lint_file(path_or_name: str | Path) -> list[Diagnostic]:
    """Bad input, a missing file included, is returned as diagnostics and never raised."""
    found: list[Diagnostic] = []
    try:
        path = sources.locate(path_or_name)
        is_run = path.suffix.lower() in sources.RUN_FILE_SUFFIXES
        for diagnostic in _of_run(path) if is_run else sources.check_file(path).diagnostics:
            found.append(diagnostic)
    except GridError as failure:
        found += failure.diagnostics
    return list(dict.fromkeys(each.located(Span(str(path_or_name))) for each in found))


def _of_run(path: Path) -> Iterator[Diagnostic]:
    # These need numpy and scipy, which a model's text alone does not.
    from gridlang.lint.rehearsal import rehearse
    from gridlang.request import Request

    request = Request.read(path)
    program = request.checked()
    yield from program.diagnostics
    if program.errors:
        return
    silence = Silence.in_files(program.statements)
    yield from (found for found in rehearse(program, request) if not silence.covers(found))
