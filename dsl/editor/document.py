"""What an editor asks about one text. Lines and columns count from 1, as in a `Span`."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from gridlang.compiler.check.calls import FUNCTIONS
from gridlang.compiler.program import CheckedProgram, Symbol
from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import Diagnostic, GridError, Span
from gridlang.grammar.tokens import CLOSERS, KEYWORDS, RESERVED_STARTERS, Lexeme, Source, unquote
from gridlang.sources import check_text

_PLACEHOLDER = "completing_here"


class Suggestion(NamedTuple):
    """`role` is `keyword`, `member`, `function`, or the keyword that declared the name."""

    text: str
    role: str
    summary: str = ""
    doc: str = ""


class Document:
    def __init__(self, text: str, file: str) -> None:
        self.text, self.file = text, file
        self.lines = re.split(r"\r\n?|\n", text)
        self.program: CheckedProgram | None = None
        try:
            self.program = check_text(text, file)
            self._found = self.program.diagnostics
        except GridError as failure:
            self._found = failure.diagnostics

    def diagnostics(self) -> Iterator[tuple[Span, Diagnostic]]:
        """Each with its place in this text; those of an imported file stand at an `import`."""
        imports = {
            Path(unquote(path.text)).stem: path.span(self.file)
            for word, path in pairwise(self._source.lexemes)
            if word.text == "import"
        }
        first = next(iter(imports.values()), Span(self.file, 1, 1, 1, 1))
        for found in self._found:
            span = found.span or Span("")
            is_here = span.file == self.file and span.line
            yield span if is_here else imports.get(Path(span.file).stem, first), found

    def symbol_at(self, line: int, column: int) -> tuple[Span, Symbol] | None:
        for span, symbol in self._uses:
            if span.line == line and span.column <= column <= span.end_column:
                return span, symbol
        return None

    def suggestions(self, line: int, column: int) -> list[Suggestion]:
        place = (line, column)
        if any(c.line == line and c.column < column for c in self._source.comments):
            return []
        before = [each for each in self._source.lexemes if (each.line, each.column) < place]
        if before and before[-1].kind == "WORD" and _end(before[-1]) >= place:
            before.pop()
        if before and before[-1].text == ".":
            return self._mended(before, line, column)._members(before[:-1])
        names = {
            name: Suggestion(name, "function", "", doc) for name, (_, doc) in FUNCTIONS.items()
        }
        names |= {each.text: each for each in self._mended(before, line, column)._names(place)}
        return [*(Suggestion(word, "keyword") for word in sorted(KEYWORDS)), *names.values()]

    @cached_property
    def _source(self) -> Source:
        return Source(self.text, self.file)

    @cached_property
    def _uses(self) -> list[tuple[Span, Symbol]]:
        uses = self.program.uses.items() if self.program else ()
        return [(span, symbol) for span, symbol in uses if span.file == self.file]

    def _mended(self, before: list[Lexeme], line: int, column: int) -> Document:
        """The statement being typed seldom parses: try it with a name, then with brackets shut."""
        opened, begun = list[str](), line
        for lexeme in before:
            if lexeme.text in RESERVED_STARTERS:
                opened, begun = [], lexeme.line
            elif lexeme.text in ("(", "["):
                opened.append(CLOSERS[lexeme.text])
            elif lexeme.text in (")", "]"):
                del opened[-1:]
        lines, current = list(self.lines), "".join(self.lines[line - 1 : line])
        for filler in (_PLACEHOLDER, _PLACEHOLDER + "".join(reversed(opened))):
            lines[line - 1 : line] = [current[: column - 1] + filler + current[column - 1 :]]
            mended = Document("\n".join(lines), self.file)
            if any(span.line >= begun for span, _ in mended._uses if span.line <= line):
                return mended
        return self

    def _members(self, before: list[Lexeme]) -> list[Suggestion]:
        """What may follow a dot, after `g`, `front[e]` or `dc(base)`."""
        depth, owner = 0, None
        for owner in reversed(before):
            depth += (owner.text in CLOSERS.values()) - (owner.text in CLOSERS)
            if depth <= 0 and owner.text not in CLOSERS:
                break
        if owner is None or self.program is None:
            return []
        vocabulary = self.program.vocabulary
        signature = vocabulary.functions.get(owner.text) if before[-1].text == ")" else None
        if signature and signature.result.of in vocabulary.records:
            members = vocabulary.records[signature.result.of].members
            return [Suggestion(name, "member", "", field.doc) for name, field in members.items()]
        # An index that is not bound yet is taken to mean what it did nearest to here.
        alike = [(span, symbol) for span, symbol in self._uses if symbol.name == owner.text]
        alike.sort(
            key=lambda use: (abs(use[0].line - owner.line), abs(use[0].column - owner.column))
        )
        return [Suggestion(name, "member") for _, symbol in alike[:1] for name in symbol.members]

    def _names(self, place: tuple[int, int]) -> Iterator[Suggestion]:
        if self.program is None:
            return
        vocabulary = self.program.vocabulary
        yield from (Suggestion(name, "set") for name in vocabulary.sets)
        yield from (Suggestion(n, "param", "", f.doc) for n, f in vocabulary.values.items())
        yield from (Suggestion(n, "function", "", f.doc) for n, f in vocabulary.functions.items())
        hidden = self._closed_blocks(self.program, place)
        starts = [each.line for each in self._source.lexemes if each.text in RESERVED_STARTERS]
        begun = max((line for line in starts if line <= place[0]), default=place[0])
        indices = [s for _, s in self._uses if s.span.line >= begun and s.span.file == self.file]
        for symbol in (*self.program.symbols, *indices):
            start = (symbol.span.line, symbol.span.column)
            is_later = symbol.span.file == self.file and symbol.span.line > place[0]
            if not is_later and not any(_holds(span, symbol.span.file, start) for span in hidden):
                role = symbol.summary.split()[0]
                yield Suggestion(symbol.name, role, symbol.summary, symbol.doc)

    def _closed_blocks(self, program: CheckedProgram, place: tuple[int, int]) -> list[Span]:
        """The insides of the models and functions that cannot be seen from a place."""
        around = [each for each in program.statements if _holds(each.span, self.file, place)]
        nodes = [node for each in around for node in each.walk()]
        seen = {n.model.text for n in nodes if isinstance(n, syntax.Include | syntax.Solve)}
        return [
            Span(each.span.file, each.name.span.line, each.name.span.end_column, *_stop(each.span))
            for each in program.statements
            if isinstance(each, syntax.Model | syntax.Function | syntax.Repeat)
            and each not in around
            and each.name.text not in seen
        ]


def _end(lexeme: Lexeme) -> tuple[int, int]:
    return _stop(lexeme.span(""))


def _stop(span: Span) -> tuple[int, int]:
    return span.end_line, span.end_column


def _holds(span: Span, file: str, place: tuple[int, int]) -> bool:
    return span.file == file and (span.line, span.column) <= place <= _stop(span)
