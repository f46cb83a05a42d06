"""Text in, syntax tree out."""

from __future__ import annotations

from dataclasses import dataclass

from gridlang.grammar.diagnostics import Diagnostic, GridError, Span, error
from gridlang.grammar.reader import Reader
from gridlang.grammar.statements import StatementBuilder
from gridlang.grammar.syntax import Expression, Module
from gridlang.grammar.tokens import Source


@dataclass(frozen=True)
class Parsed:
    """`module` has the statements that are sound, and `broken` the names the others declare.

    A broken `import`, `include` or `network` could have brought any name: its keyword is listed.
    """

    module: Module
    diagnostics: tuple[Diagnostic, ...]
    broken: frozenset[str]


def parse(text: str, file: str = "<text>") -> Parsed:
    """Reads a whole file. Syntax errors are returned, never raised."""
    source = Source(text, file)
    reader, builder = Reader(source, "module"), StatementBuilder(source)
    module = builder.module(reader.read())
    found = sorted(reader.diagnostics + builder.diagnostics, key=_place)
    return Parsed(module, tuple(found), frozenset(reader.broken | builder.broken))


def parse_expression(text: str, file: str = "<text>") -> Expression:
    """Reads one expression, or raises `GridError`."""
    source = Source(text, file)
    if not source.lexemes:
        raise error("syntax", "expected a value, found nothing", Span(file), "write a value")
    reader, builder = Reader(source, "lone_expression"), StatementBuilder(source)
    tree = reader.read()
    if tree is None:
        raise GridError(*reader.diagnostics)
    expression: Expression = builder.build(tree.children[0])
    builder.refuse_filtered_subscripts(expression)
    if builder.diagnostics:
        raise GridError(*builder.diagnostics)
    return expression


def _place(diagnostic: Diagnostic) -> tuple[int, int]:
    return (diagnostic.span.line, diagnostic.span.column) if diagnostic.span else (0, 0)
