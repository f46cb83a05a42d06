"""`gridlang math`: a model as equations, with a table of its symbols."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from gridlang.compiler.program import CheckedProgram
from gridlang.editor import notation
from gridlang.editor.equations import Equations
from gridlang.editor.formulas import Formulas
from gridlang.editor.pages import Entry, Page, as_latex, as_markdown
from gridlang.grammar import syntax as s
from gridlang.grammar.diagnostics import GridError, error
from gridlang.grammar.unparse import show

_GROUPS: dict[type, str] = {
    s.SetDeclaration: "Sets",
    s.Parameter: "Parameters",
    s.Variable: "Variables",
    s.Let: "Definitions",
    s.Objective: "Objectives",
}
_PARTS = (s.Model, s.Function, s.Let, s.Parameter)
_STYLES = {"latex": as_latex, "markdown": as_markdown}


def typeset(program: CheckedProgram, style: str = "latex") -> str:
    """A whole document. Reports and checks are left out, as are imports that nothing uses."""
    if style not in _STYLES:
        raise error("unknown-format", f"there is no format `{style}`", hint="use latex or markdown")
    if program.errors:
        raise GridError(*program.errors)
    statements = _needed(program.statements)
    nodes = [node for statement in statements for node in statement.walk()]
    formulas = _formulas(program, nodes)
    title = Path(statements[-1].span.file).stem if statements else ""
    sections = Equations(formulas, nodes).sections("Model", "", statements)
    return _STYLES[style](Page(title, _symbols(program, nodes, formulas), list(sections)))


def _needed(statements: Sequence[s.Statement]) -> list[s.Statement]:
    kept: list[s.Statement] = []
    named: set[str] = set()
    for statement in reversed(statements):
        is_own = statement.span.file == statements[-1].span.file
        if isinstance(statement, _PARTS) and not is_own and statement.name.text not in named:
            continue
        named.update(node.text for node in statement.walk() if isinstance(node, s.Name))
        if not isinstance(statement, s.Report | s.Expect | s.Warn):
            kept.append(statement)
    return kept[::-1]


def _formulas(program: CheckedProgram, nodes: Sequence[s.Node]) -> Formulas:
    """A set is its initial, if that is its own. An attribute named like a symbol gets a hat."""
    used = {node.text for node in nodes if isinstance(node, s.Name)}
    sets = [name for name in program.vocabulary.sets if name in used]
    sets = list({*sets, *(n.name.text for n in nodes if isinstance(n, s.SetDeclaration))})
    initials = Counter(name[0].upper() for name in sets)
    symbols = {
        name: rf"\mathcal{{{name[0]}}}"
        if initials[name[0]] == 1 and "A" <= name[0] <= "Z"
        else notation.words(name, "mathrm")
        for name in sets
    }
    declared = {n.name.text for n in nodes if isinstance(n, s.Parameter | s.Variable | s.Let)}
    attributes = {}
    for name in (name for fields in program.vocabulary.sets.values() for name in fields):
        plain = notation.symbol(name)
        hatted = plain._replace(base=rf"\widehat{{{plain.base}}}")
        attributes[name] = hatted if name in declared else plain
    labels = {name.text for n in nodes if isinstance(n, s.Binder) for name in n.names}
    labels |= {n.name.text for n in nodes if isinstance(n, s.Parameter) and n.within}
    return Formulas(symbols, attributes, frozenset(labels))


def _symbols(
    program: CheckedProgram, nodes: Sequence[s.Node], formulas: Formulas
) -> dict[str, list[Entry]]:
    groups: dict[str, list[Entry]] = {title: [] for title in _GROUPS.values()}
    groups["Sets"] += [
        Entry(formulas.sets[name], name, "", "From the network.")
        for name in program.vocabulary.sets
        if name in formulas.sets
    ]
    groups["Parameters"] += _network_data(program, nodes, formulas)
    for node in nodes:
        if isinstance(node, s.Declaration) and type(node) in _GROUPS:
            unit, name = program.units.get(node.span), node.name.text
            if indexing := getattr(node, "indexing", None):
                name += f"[{', '.join(show(binder.collection) for binder in indexing.binders)}]"
            entry = Entry(formulas.of(node.name), name, unit.text if unit else "", node.doc)
            groups[_GROUPS[type(node)]].append(entry)
    return {title: list(dict.fromkeys(entries)) for title, entries in groups.items() if entries}


def _network_data(
    program: CheckedProgram, nodes: Sequence[s.Node], formulas: Formulas
) -> Iterator[Entry]:
    for node in nodes:
        if isinstance(node, s.Attribute) and formulas.is_attribute(node):
            symbol, name = program.uses.get(node.name.span), node.name.text
            unit = symbol.summary.partition(": ")[2] if symbol else ""
            doc = (symbol and symbol.doc) or "From the network."
            yield Entry(str(formulas.attributes[name]), f".{name}", unit, doc)
