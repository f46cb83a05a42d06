"""`gridlang fmt`: uniform spacing and indentation, with the author's line breaks and comments."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import cast

from gridlang.grammar.diagnostics import GridError, Span, error
from gridlang.grammar.parser import parse
from gridlang.grammar.places import Branch
from gridlang.grammar.reader import Reader
from gridlang.grammar.spacing import needs_space, spelling
from gridlang.grammar.tokens import CLOSERS, Lexeme, Source
from gridlang.grammar.unparse import show

__all__ = ["format_source", "show"]

INDENT = 4


def format_source(text: str, file: str = "<text>") -> str:
    """The text in standard form. Raises `GridError` if it has syntax errors."""
    parsed = parse(text, file)
    if parsed.diagnostics:
        raise GridError(*parsed.diagnostics)
    formatted = _joined(_Layout(Source(text, file)).lines())
    again = parse(formatted, file)
    if again.diagnostics or again.module != parsed.module:
        message = "formatting would change what this file means, so it is left as it is"
        raise error("cannot-format", message, Span(file), "put each statement on its own line")
    return formatted


@dataclass
class _Line:
    code: str
    comment: Lexeme | None = None
    after_blank: bool = False

    @property
    def indent(self) -> int:
        return len(self.code) - len(self.code.lstrip())


@dataclass
class _Level:
    """An open bracket or a statement. `columns` leads from its tokens' old columns to the new."""

    indent: int
    is_statement: bool = False
    is_block: bool = False
    columns: dict[int, int] = field(default_factory=dict)


class _Outline:
    """What the tree says about the tokens, each known by its offset in the text."""

    def __init__(self, tree: Branch, source: Source) -> None:
        self.statements: set[int] = set()
        self.braces: set[int] = set()
        self.breaks: set[int] = set()
        # The text of a report item without a name is its key, so it must not change.
        self.verbatim: set[int] = set()
        for node in cast("Iterable[Branch]", tree.iter_subtrees()):
            if node.data in ("module", "block", "options"):
                self._add_block(node)
            elif node.data == "report_item" and node.children[-1] is None:
                self.verbatim.update(range(node.first.start_pos, node.last.end_pos))
        documented = {c.line for c in source.comments if c.text.startswith("##")}
        self.breaks -= {lexeme.start for lexeme in source.lexemes if lexeme.line in documented}

    def _add_block(self, node: Branch) -> None:
        starts = {statement.first.start_pos for statement in node.children}
        self.statements |= starts
        if node.data == "module":
            self.breaks |= starts
            return
        self.braces |= {node.first.start_pos, node.last.end_pos - 1}
        if node.first.line < node.last.end_line:
            self.breaks |= starts | {node.last.end_pos - 1}


class _Layout:
    def __init__(self, source: Source) -> None:
        reader = Reader(source, "module")
        self.outline = _Outline(reader.read() or Branch("module", []), source)
        self.source = source
        self.tokens = reader.taken
        self.levels = [_Level(-INDENT, is_block=True)]
        self.done: list[_Line] = []
        self.comments = list(reversed(source.comments))
        self.last_line = 0

    def lines(self) -> list[_Line]:
        for index, token in enumerate(self.tokens):
            self._leave(token)
            if token.line > self.last_line or token.start in self.outline.breaks:
                self._start_line(index)
            else:
                self.done[-1].code += self._gap(index)
            self._enter(token)
            self.done[-1].code += self._spelling(token)
        self._flush_comments(len(self.source.text), 0)
        return self.done

    def _leave(self, token: Lexeme) -> None:
        ends = token.start in self.outline.statements or token.text in CLOSERS.values()
        if ends and self.levels[-1].is_statement:
            self.levels.pop()

    def _enter(self, token: Lexeme) -> None:
        line = self.done[-1]
        if token.start in self.outline.statements:
            self.levels.append(_Level(line.indent, is_statement=True))
        statement = self._statement()
        statement.columns[token.column] = len(line.code)
        if token.text in CLOSERS:
            is_block = token.start in self.outline.braces
            opens_body = is_block and self.levels[-1] is statement and self._is_head()
            indent = statement.indent if opens_body else line.indent
            self.levels.append(_Level(indent, is_block=is_block))
        elif token.text in CLOSERS.values():
            self.levels.pop()

    def _is_head(self) -> bool:
        """Whether the line being written has not begun with the `solve` that owns the block."""
        return not self.done[-1].code.lstrip().startswith(("solve ", "then ", "else ", "if "))

    def _statement(self) -> _Level:
        return next((level for level in reversed(self.levels) if level.is_statement), _Level(0))

    def _start_line(self, index: int) -> None:
        token, level = self.tokens[index], self.levels[-1]
        inner, closes = level.indent + INDENT, token.text in CLOSERS.values()
        self._flush_comments(token.start, inner)
        if closes:
            indent = level.indent
        else:
            indent = inner if level.is_block else self._aligned(index) or inner
        self._append(_Line(" " * indent), token.line, may_follow_blank=not closes)

    def _aligned(self, index: int) -> int | None:
        """A line that the author lined up under an earlier token stays under it."""
        token, statement = self.tokens[index], self._statement()
        column = statement.columns.get(token.column)
        operand = self.tokens[min(index + 1, len(self.tokens) - 1)]
        is_operator = token.kind in ("SIGN", "WORD") and operand.line == token.line
        if column is None and is_operator and operand.column in statement.columns:
            lead = len(self._spelling(token)) + len(self._gap(index + 1))
            column = statement.columns[operand.column] - lead
        return column if column is not None and column >= self.levels[-1].indent + INDENT else None

    def _flush_comments(self, before: int, indent: int) -> None:
        while self.comments and self.comments[-1].start < before:
            comment = self.comments.pop()
            if comment.line == self.last_line:
                self.done[-1].comment = comment
            else:
                self._append(_Line(" " * indent + comment.text.rstrip()), comment.line)

    def _append(self, line: _Line, number: int, may_follow_blank: bool = True) -> None:
        line.after_blank = may_follow_blank and bool(self.done) and number > self.last_line + 1
        self.done.append(line)
        self.last_line = number

    def _gap(self, index: int) -> str:
        left, right = self.tokens[index - 1 : index + 1]
        if {left.start, right.start - 1, right.start} <= self.outline.verbatim:
            return self.source.text[left.stop : right.start]
        if right.start in self.outline.braces:
            return "" if left.text + right.text == "{}" else " "
        if right.start in self.outline.statements:
            return " "
        earlier = self.tokens[index - 2] if index > 1 else None
        return " " if needs_space(earlier, left, right) else ""

    def _spelling(self, token: Lexeme) -> str:
        if token.start in self.outline.verbatim:
            return self.source.text[token.start : token.stop]
        return spelling(token)


def _joined(lines: list[_Line]) -> str:
    paragraphs: list[list[_Line]] = []
    for line in lines:
        if line.after_blank or not paragraphs:
            paragraphs.append([])
        paragraphs[-1].append(line)
    return "\n".join(map(_paragraph, paragraphs))


def _paragraph(lines: list[_Line]) -> str:
    """Comments that the author put in one column stay in one; others follow two spaces."""
    widths: dict[int, list[int]] = defaultdict(list)
    for line in lines:
        if line.comment:
            widths[line.comment.column - 1].append(len(line.code))
    text = ""
    for line in lines:
        if line.comment is None:
            text += line.code + "\n"
            continue
        column = line.comment.column - 1
        if len(widths[column]) == 1 or column <= max(widths[column]):
            column = max(widths[column]) + 2
        text += line.code.ljust(column) + line.comment.text.rstrip() + "\n"
    return text
