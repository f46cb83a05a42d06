"""Imports run one way: dsl, then compiler, then grammar."""

import ast

import pytest

from support import ROOT


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize(
    ("folder", "allowed"),
    [
        ("grammar", ("gridlang.grammar",)),
        ("compiler", ("gridlang.grammar", "gridlang.compiler")),
        ("models", ()),
    ],
)
def test_a_layer_imports_only_those_below_it(folder, allowed):
    strays = [
        f"{path.relative_to(ROOT)} imports {name}"
        for path in (ROOT / folder).rglob("*.py")
        for name in imported(path)
        if name.startswith("gridlang") and not name.startswith(allowed)
    ]
    assert strays == []
