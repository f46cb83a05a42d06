"""`# lint: ignore[code]`: comments that silence a diagnostic."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from gridlang.data.text import read_text
from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import Diagnostic, GridError, Span, warning
from gridlang.grammar.tokens import Source

# These errors are judgements about what was meant. The others leave nothing that could be run.
SILENT_ERRORS = frozenset(
    {"unguarded-lag", "wrong-set", "swapped-indices", "unknown-label", "unit-mismatch"}
)
_COMMENT = re.compile(r"\blint:\s*ignore\b\s*(?:\[([^\]]*)\])?")


class Silence:
    """A comment covers its line, or the next if it stands alone, and what starts on that line."""

    def __init__(self) -> None:
        self._covered: list[tuple[str, str, range]] = []

    @staticmethod
    def in_files(statements: Sequence[syntax.Statement]) -> Silence:
        silence = Silence()
        for file in {statement.span.file for statement in statements}:
            with suppress(GridError):
                silence.read(read_text(file), file, statements)
        return silence

    def read(
        self, text: str, file: str, statements: Sequence[syntax.Statement]
    ) -> list[Diagnostic]:
        """Takes in a file's comments, and returns warnings about those that silence nothing."""
        if "lint:" not in text:
            return []
        from gridlang.codes.catalogue import codes
        from gridlang.compiler.check.wording import suggestion

        warnings = []
        for span, line, named in _comments(text, file):
            for code in named:
                if code in codes():
                    self._covered.append((code, file, _lines_from(line, file, statements)))
                else:
                    message = f"`{code}` is not a code" if code else "this comment names no code"
                    hint = suggestion(code, codes(), "write `# lint: ignore[unused]`")
                    warnings.append(warning("unknown-code", message, span, hint))
        return warnings

    def covers(self, found: Diagnostic) -> bool:
        span = found.span
        if span is None or (found.severity == "error" and found.code not in SILENT_ERRORS):
            return False
        return any(
            (code, file) == (found.code, span.file) and span.line in lines
            for code, file, lines in self._covered
        )


def _comments(text: str, file: str) -> Iterator[tuple[Span, int, list[str]]]:
    source = Source(text, file)
    for comment in source.comments:
        if found := _COMMENT.search(comment.text):
            following = (lexeme.line for lexeme in source.lexemes if lexeme.line >= comment.line)
            named = [code.strip() for code in (found[1] or "").split(",")]
            yield Span(file, comment.line, comment.column), next(following, comment.line), named


def _lines_from(line: int, file: str, statements: Sequence[syntax.Statement]) -> range:
    around = (
        s for s in statements if s.span.file == file and s.span.line <= line <= s.span.end_line
    )
    spans = (node.span for statement in around for node in statement.walk())
    last = max((span.end_line for span in spans if span.line == line), default=line)
    return range(line, last + 1)
