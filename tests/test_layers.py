"""Imports run one way: dsl, then compiler, then grammar."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter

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


def test_the_parts_of_dsl_import_each_other_in_one_order():
    needs = defaultdict(set)
    for path in (ROOT / "dsl").rglob("*.py"):
        part = path.relative_to(ROOT / "dsl").parts[0].removesuffix(".py")
        used = {name.split(".")[1] for name in imported(path) if name.startswith("gridlang.")}
        needs[part] |= used - {part}
    order = list(TopologicalSorter(needs).static_order())
    assert order.index("runtime") < order.index("solvers") < order.index("cli")
