"""`gridlang lsp` as a process, driven over its standard streams by the client of pygls."""

import asyncio
import sys

import pytest
from lsprotocol import types as lsp
from pygls.lsp.client import LanguageClient

MODEL = """\
network "case30"
import "limits.grid"
set Hour = 0..23
## What each unit makes.
var p[g in Gen, Hour]: MW in [0, g.p_max]
constraint cap[t in Hour]: sum(p[g, t] for g in Gen) <= most
minimize cost: sum(p)
"""


class Editor:
    """One open file. Each call waits for the server's reply."""

    def __init__(self, folder):
        self.folder, self.loop = folder, asyncio.new_event_loop()
        self.file = lsp.TextDocumentIdentifier((folder / "my model.grid").as_uri())
        self.client, self.published, self.version = LanguageClient("test", "1"), asyncio.Queue(), 0
        publish = self.client.feature(lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)
        publish(lambda params: self.published.put_nowait(params))
        self.wait(self.client.start_io(sys.executable, "-m", "gridlang", "lsp", "--stdio"))
        self.ask(lsp.INITIALIZE, lsp.InitializeParams(lsp.ClientCapabilities()))
        opened = lsp.TextDocumentItem(self.file.uri, "gridlang", 0, "")
        self.tell(lsp.TEXT_DOCUMENT_DID_OPEN, lsp.DidOpenTextDocumentParams(opened))

    def wait(self, reply):
        return self.loop.run_until_complete(asyncio.wait_for(reply, 60))

    def ask(self, method, params):
        async def reply():
            return await self.client.protocol.send_request_async(method, params)

        return self.wait(reply())

    def tell(self, method, params):
        """Sends a notification, and gives the diagnostics that follow it."""

        async def reply():
            self.client.protocol.notify(method, params)
            return list((await self.published.get()).diagnostics)

        return self.wait(reply())

    def type(self, text):
        self.version += 1
        file = lsp.VersionedTextDocumentIdentifier(self.version, self.file.uri)
        change = lsp.TextDocumentContentChangeWholeDocument(text)
        params = lsp.DidChangeTextDocumentParams(file, [change])
        return self.tell(lsp.TEXT_DOCUMENT_DID_CHANGE, params)

    def at(self, marked):
        """Types a text, and gives the place of the cursor, which `|` marks."""
        self.type(marked.replace("|", ""))
        before = marked.split("|")[0].split("\n")
        return self.file, lsp.Position(len(before) - 1, len(before[-1].encode("utf-16-le")) // 2)

    def hover(self, marked):
        reply = self.ask(lsp.TEXT_DOCUMENT_HOVER, lsp.HoverParams(*self.at(marked)))
        return reply and reply.contents.value

    def definition(self, marked):
        return self.ask(lsp.TEXT_DOCUMENT_DEFINITION, lsp.DefinitionParams(*self.at(marked)))

    def completions(self, marked):
        items = self.ask(lsp.TEXT_DOCUMENT_COMPLETION, lsp.CompletionParams(*self.at(marked)))
        return {item.label for item in items}

    def edits(self, text):
        self.type(text)
        params = lsp.DocumentFormattingParams(self.file, lsp.FormattingOptions(4, True))
        return list(self.ask(lsp.TEXT_DOCUMENT_FORMATTING, params))

    def close(self):
        async def leave():
            await self.client.shutdown_async(None)
            self.client.exit(None)
            await self.client.stop()

        self.wait(leave())
        self.loop.close()


@pytest.fixture(scope="module")
def editor(tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    (folder / "limits.grid").write_text("\nparam most: MW = 100 ## The export limit.\n")
    editor = Editor(folder)
    yield editor
    editor.close()


def ends(span):
    return span.start.line, span.start.character, span.end.line, span.end.character


def test_a_mistake_is_underlined_until_it_is_mended(editor):
    [found] = editor.type(MODEL.replace("<= most", "<= most + mots"))
    assert (found.code, found.severity) == ("unknown-name", lsp.DiagnosticSeverity.Error)
    assert ends(found.range) == (5, 63, 5, 67)
    assert "most" in found.message
    assert editor.type(MODEL) == []


def test_columns_count_as_the_client_does(editor):
    [found] = editor.type('let x = 1\r\nreport x, y = ("😀" == "a") and nope\r\n')
    assert ends(found.range) == (1, 32, 1, 36)
    assert "x" in editor.hover('let x = 1\nreport y = "😀😀😀" == "a", |x')


def test_a_mistake_in_an_imported_file_stands_at_its_import_and_is_seen_on_saving(editor):
    other = editor.folder / "other.grid"
    other.write_text("param a = nope\n")
    [found] = editor.type('import "limits.grid"\nimport "other.grid"\nreport a, most')
    assert found.range.start.line == 1
    assert "other.grid:1:11" in found.message
    other.write_text("param a = 1\n")
    assert editor.tell(lsp.TEXT_DOCUMENT_DID_SAVE, lsp.DidSaveTextDocumentParams(editor.file)) == []


def test_hover_gives_sets_unit_and_doc(editor):
    text = editor.hover(MODEL.replace("sum(p[", "sum(|p["))
    assert "var p[Gen, Hour]: MW" in text
    assert "What each unit makes." in text
    assert "MW" in editor.hover(MODEL.replace("g.p_max", "g.p_|max"))
    assert editor.hover(MODEL.replace("minimize", "mini|mize")) is None


def test_definitions_are_found_here_and_in_imports(editor):
    here = editor.definition(MODEL.replace("sum(p[", "sum(|p["))
    assert (here.uri, ends(here.range)) == (editor.file.uri, (4, 4, 4, 5))
    there = editor.definition(MODEL.replace("most", "mo|st"))
    assert there.uri == (editor.folder / "limits.grid").resolve().as_uri()
    assert ends(there.range) == (1, 6, 1, 10)


@pytest.mark.parametrize(
    ("typed", "offered", "withheld"),
    [
        ("report |", {"p", "most", "Hour", "Gen", "sum", "powerflow"}, {"p_max"}),
        ("constraint c[u in Gen]: u.|", {"p_max", "bus"}, {"rating", "sum"}),
        ("let a[l in Branch] = abs(l.ra|", {"rating"}, {"p_max"}),
        ("let a[unit in Gen] =\n    2 * un|", {"unit"}, set()),
        ("let base = powerflow()\nreport base.|", {"voltage", "flow"}, {"p_max"}),
        ("report powerflow().|", {"voltage", "converged"}, {"p_max"}),
        ("model M { var inner >= 0 minimize m: inner }\nreport |", {"M"}, {"inner"}),
        ("model M { var x >= 0 minimize m: x }\nlet s = solve M\nreport s.|", {"x", "m"}, {"M"}),
        ("# a comment |", set(), {"p", "var"}),
    ],
)
def test_completion(editor, typed, offered, withheld):
    found = editor.completions(MODEL + typed)
    assert offered <= found
    assert not withheld & found


def test_formatting_replaces_the_text_unless_it_is_tidy_or_broken(editor):
    [edit] = editor.edits("let  a=1 # one\nreport a")
    assert (edit.new_text, ends(edit.range)) == ("let a = 1  # one\nreport a\n", (0, 0, 1, 8))
    assert editor.edits(edit.new_text) == []
    assert editor.edits("let  a=(") == []


def test_every_state_of_a_file_being_typed_gets_an_answer(editor):
    for length in range(0, len(MODEL), 7):
        editor.completions(MODEL[:length] + "|")
    assert editor.type(MODEL) == []
