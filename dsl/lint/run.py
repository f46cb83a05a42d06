"""Everything that can be found wrong with a model or run file without solving it."""

from __future__ import annotations

from pathlib import Path

from gridlang import sources
from gridlang.grammar.diagnostics import Diagnostic, GridError, Span


def lint_file(path_or_name: str | Path) -> list[Diagnostic]:
    """Bad input, a missing file included, is returned as diagnostics and never raised."""
    found: list[Diagnostic] = []
    try:
        path = sources.locate(path_or_name)
        if path.suffix.lower() in sources.RUN_FILE_SUFFIXES:
            _lint_run(path, found)
        else:
            found += sources.check_file(path).diagnostics
    except GridError as failure:
        found += failure.diagnostics
    return list(dict.fromkeys(each.located(Span(str(path_or_name))) for each in found))


def _lint_run(path: Path, found: list[Diagnostic]) -> None:
    # These need numpy and scipy, which a model's text alone does not.
    import gridlang
    from gridlang.lint.numbers import check_numbers
    from gridlang.lint.silence import Silence

    program = gridlang.load(path)
    found += program.checked.diagnostics
    silence = Silence.in_files(program.checked.statements)
    for problem in program.problems():
        found += (each for each in check_numbers(problem) if not silence.covers(each))
