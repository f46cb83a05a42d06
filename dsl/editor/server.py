"""`gridlang lsp`: a language server on standard input and output."""

from __future__ import annotations

from importlib.metadata import version
from pathlib import Path

from lsprotocol import types as lsp
from pygls.lsp.server import LanguageServer
from pygls.uris import to_fs_path

from gridlang.data.text import read_text
from gridlang.editor.document import Document, Suggestion
from gridlang.grammar.diagnostics import Diagnostic, GridError, Span
from gridlang.grammar.formatter import format_source

_SEVERITIES = {
    "error": lsp.DiagnosticSeverity.Error,
    "warning": lsp.DiagnosticSeverity.Warning,
    "note": lsp.DiagnosticSeverity.Information,
}
_KINDS = {
    "keyword": lsp.CompletionItemKind.Keyword,
    "member": lsp.CompletionItemKind.Field,
    "function": lsp.CompletionItemKind.Function,
    "model": lsp.CompletionItemKind.Class,
    "set": lsp.CompletionItemKind.Enum,
    "param": lsp.CompletionItemKind.Constant,
}


class GridServer(LanguageServer):
    def __init__(self) -> None:
        super().__init__("gridlang", version("gridlang"), lsp.TextDocumentSyncKind.Full)
        self.documents: dict[str, Document] = {}

    def check(self, uri: str) -> None:
        text = self.workspace.get_text_document(uri).source
        document = self.documents[uri] = Document(text, to_fs_path(uri) or uri)
        self.publish(uri, [self._diagnostic(document, *each) for each in document.diagnostics()])

    def publish(self, uri: str, found: list[lsp.Diagnostic]) -> None:
        self.text_document_publish_diagnostics(lsp.PublishDiagnosticsParams(uri, found))

    def place(self, document: Document, position: lsp.Position) -> tuple[int, int]:
        """Clients mostly count UTF-16 units from 0; spans count characters from 1."""
        line = "".join(document.lines[position.line : position.line + 1])
        column = min(position.character, len(line))
        while self.workspace.position_codec.client_num_units(line[:column]) > position.character:
            column -= 1
        return position.line + 1, column + 1

    def range_of(self, span: Span, lines: list[str]) -> lsp.Range:
        def position(line: int, column: int) -> lsp.Position:
            before = "".join(lines[line - 1 : line])[: max(column - 1, 0)]
            return lsp.Position(line - 1, self.workspace.position_codec.client_num_units(before))

        start, end = (span.line, span.column), (span.end_line, span.end_column)
        return lsp.Range(position(*start), position(*max(start, end)))

    def _diagnostic(self, document: Document, span: Span, found: Diagnostic) -> lsp.Diagnostic:
        origin = f"{found.span}: " if found.span and found.span.file != span.file else ""
        return lsp.Diagnostic(
            self.range_of(span, document.lines),
            f"{origin}{found.message}\n{found.hint}".strip(),
            _SEVERITIES[found.severity],
            code=found.code,
            source="gridlang",
        )


def serve() -> None:
    server = GridServer()
    server.feature(lsp.TEXT_DOCUMENT_DID_OPEN)(_opened)
    server.feature(lsp.TEXT_DOCUMENT_DID_CHANGE)(_changed)
    server.feature(lsp.TEXT_DOCUMENT_DID_SAVE)(_saved)
    server.feature(lsp.TEXT_DOCUMENT_DID_CLOSE)(_closed)
    server.feature(lsp.TEXT_DOCUMENT_HOVER)(_hover)
    server.feature(lsp.TEXT_DOCUMENT_DEFINITION)(_definition)
    server.feature(lsp.TEXT_DOCUMENT_FORMATTING)(_formatting)
    after_a_dot = lsp.CompletionOptions(trigger_characters=["."])
    server.feature(lsp.TEXT_DOCUMENT_COMPLETION, after_a_dot)(_completion)
    server.start_io()


def _opened(ls: GridServer, params: lsp.DidOpenTextDocumentParams) -> None:
    ls.check(params.text_document.uri)


def _changed(ls: GridServer, params: lsp.DidChangeTextDocumentParams) -> None:
    ls.check(params.text_document.uri)


def _saved(ls: GridServer, params: lsp.DidSaveTextDocumentParams) -> None:
    """Any open file may import the one that was saved."""
    for uri in list(ls.documents):
        ls.check(uri)


def _closed(ls: GridServer, params: lsp.DidCloseTextDocumentParams) -> None:
    ls.documents.pop(params.text_document.uri, None)
    ls.publish(params.text_document.uri, [])


def _hover(ls: GridServer, params: lsp.HoverParams) -> lsp.Hover | None:
    document = ls.documents.get(params.text_document.uri)
    found = document and document.symbol_at(*ls.place(document, params.position))
    if not document or not found:
        return None
    span, symbol = found
    text = f"```gridlang\n{symbol.summary}\n```\n{symbol.doc}".strip()
    content = lsp.MarkupContent(lsp.MarkupKind.Markdown, text)
    return lsp.Hover(content, ls.range_of(span, document.lines))


def _definition(ls: GridServer, params: lsp.DefinitionParams) -> lsp.Location | None:
    document = ls.documents.get(params.text_document.uri)
    found = document and document.symbol_at(*ls.place(document, params.position))
    if not document or not found or not found[1].span.line:
        return None
    span = found[1].span
    if span.file == document.file:
        return lsp.Location(params.text_document.uri, ls.range_of(span, document.lines))
    try:
        lines = read_text(span.file).split("\n")
    except GridError:
        return None
    return lsp.Location(Path(span.file).resolve().as_uri(), ls.range_of(span, lines))


def _completion(ls: GridServer, params: lsp.CompletionParams) -> list[lsp.CompletionItem]:
    document = ls.documents.get(params.text_document.uri)
    if document is None:
        return []
    return [_item(each) for each in document.suggestions(*ls.place(document, params.position))]


def _item(suggestion: Suggestion) -> lsp.CompletionItem:
    return lsp.CompletionItem(
        suggestion.text,
        kind=_KINDS.get(suggestion.role, lsp.CompletionItemKind.Variable),
        detail=suggestion.summary or None,
        documentation=suggestion.doc or None,
    )


def _formatting(ls: GridServer, params: lsp.DocumentFormattingParams) -> list[lsp.TextEdit]:
    """A text with syntax errors is left alone; they are already underlined."""
    document = ls.documents.get(params.text_document.uri)
    if document is None:
        return []
    try:
        formatted = format_source(document.text, document.file)
    except GridError:
        return []
    whole = Span(document.file, 1, 1, len(document.lines), len(document.lines[-1]) + 1)
    edit = lsp.TextEdit(ls.range_of(whole, document.lines), formatted)
    return [] if formatted == document.text else [edit]
