import ast
import re

import pytest

from gridlang.codes.catalogue import codes, explain, manual, mended
from gridlang.grammar.diagnostics import GridError
from gridlang.sources import check_text
from support import ROOT

WITH_EXAMPLES = [code for code, entry in codes().items() if "wrong" in entry]


SAYS = re.compile(r"error|warning|notes?|fault|report|say|Diagnostic")


def codes_in(path):
    """The words that the file gives as the first argument of a call that makes a diagnostic."""
    for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        match call:
            case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name), args=[first, _, *_]):
                words = [first.body, first.orelse] if isinstance(first, ast.IfExp) else [first]
                if SAYS.fullmatch(name):
                    yield from (word.value for word in words if isinstance(word, ast.Constant))


def test_the_catalogue_has_every_code_of_the_source_and_no_other():
    folders = (ROOT / name for name in ("grammar", "compiler", "dsl"))
    found = {code for each in folders for path in each.rglob("*.py") for code in codes_in(path)}
    assert found == set(codes())


def test_the_page_is_written_from_the_catalogue():
    assert (ROOT / "docs/lint.md").read_text(encoding="utf-8") == manual()


@pytest.mark.parametrize("code", WITH_EXAMPLES)
def test_an_example_gives_its_code_until_it_is_mended(code):
    entry = codes()[code]
    found = check_text(entry["wrong"], "example.grid").diagnostics
    assert [(d.code, d.severity) for d in found] == [(code, entry["severity"])]
    assert check_text(mended(entry), "example.grid").diagnostics == ()


def test_explain_shows_the_mistake_and_its_repair():
    assert "p[t - 1]" in explain("unguarded-lag")
    assert "t != first(Hour)" in explain("unguarded-lag")


def test_a_misspelt_code_gets_a_suggestion():
    with pytest.raises(GridError, match="unguarded-lag"):
        explain("ungarded-lag")
