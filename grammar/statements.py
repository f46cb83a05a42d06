"""Turns Lark's trees into statement nodes, and gives declarations their `##` comments."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from gridlang.grammar import syntax as s
from gridlang.grammar.diagnostics import Diagnostic, GridError, Span, error
from gridlang.grammar.expressions import (
    ExpressionBuilder,
    Listed,
    declared,
)
from gridlang.grammar.places import Branch
from gridlang.grammar.tokens import Source


class StatementBuilder(ExpressionBuilder):
    """A statement that cannot be built is left out, and noted in `diagnostics` and `broken`."""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self.diagnostics: list[Diagnostic] = []
        self.broken: set[str] = set()
        self._code_lines = {lexeme.line for lexeme in source.lexemes}
        self._comments = {comment.line: comment.text.rstrip() for comment in source.comments}

    def module(self, tree: Branch | None) -> s.Module:
        doc = self._opening_doc()
        statements = self._statements(tree, 0) if tree else ()
        span = Span(self.source.file, 1, 1, self.source.text.count("\n") + 1, 1)
        return s.Module(span, statements, doc)

    def build(self, tree: Branch, depth: int = 0) -> Any:
        if tree.data in ("block", "options"):
            return self._statements(tree, depth)
        return super().build(tree, depth)

    def _statements(self, block: Branch, depth: int) -> tuple[s.Statement, ...]:
        statements = []
        for tree, following in zip(block.children, [*block.children[1:], None], strict=False):
            above = self._doc_above(tree.first.line)
            head = self._take_doc(tree.first.line) if tree.data in _BLOCKS else []
            try:
                statement = self.build(tree, depth + 1)
                self.refuse_filtered_subscripts(statement)
            except GridError as failure:
                self.diagnostics += failure.diagnostics
                self.broken |= _declared_names(tree)
                continue
            if isinstance(statement, s.Declaration):
                shares_line = following is not None and following.first.line == tree.last.end_line
                lines = range(tree.first.line, tree.last.end_line + (not shares_line))
                beside = [] if tree.data in _BLOCKS else self._take_doc(*lines)
                statement = replace(statement, doc="\n".join(above + head + beside))
            statements.append(statement)
        return tuple(statements)

    def _take_doc(self, *lines: int) -> list[str]:
        marked = [line for line in lines if self._comments.get(line, "").startswith("##")]
        return [text for line in marked if (text := self._comments.pop(line).strip("#").strip())]

    def _doc_above(self, line: int) -> list[str]:
        first = line
        while first - 1 in self._comments and first - 1 not in self._code_lines:
            first -= 1
        return self._take_doc(*range(first, line))

    def _opening_doc(self) -> str:
        last = min(self._comments, default=0)
        if last > min(self._code_lines, default=last):
            return ""
        while last in self._comments and last not in self._code_lines:
            last += 1
        return "" if last in self._code_lines else "\n".join(self._doc_above(last))

    _network = staticmethod(s.Network)
    _import_file = staticmethod(s.Import)
    _formal = staticmethod(s.Formal)
    _until = staticmethod(s.Until)
    _drop = staticmethod(s.Drop)
    _bound = staticmethod(s.Bound)
    _choose_objective = staticmethod(s.ChooseObjective)
    _nonconvex = staticmethod(s.Nonconvex)
    _rolling_phase = staticmethod(s.RollingPhase)
    _chosen_phase = staticmethod(s.ChosenPhase)
    _solver = staticmethod(s.SolverChoice)
    _sensitivity = staticmethod(s.Sensitivity)
    _warn = staticmethod(s.Warn)

    def _edit(self, span: Span, action: Any, collection: s.Name, *rest: Any) -> s.Edit:
        label, attributes, over = rest
        return s.Edit(span, action, collection, label, attributes or (), over and over.named())

    def _set(self, span: Span, name: s.Name, indices: Listed | None, *rest: Any) -> s.Statement:
        return s.SetDeclaration(span, name, _indexing(indices), *rest)

    def _parameter(self, span: Span, name: s.Name, indices: Any, *rest: Any) -> s.Parameter:
        return s.Parameter(span, name, _indexing(indices), *rest)

    def _let(self, span: Span, name: s.Name, indices: Listed | None, *rest: Any) -> s.Let:
        return s.Let(span, name, _indexing(indices), *rest)

    def _variable(self, span: Span, name: s.Name, indices: Any, *rest: Any) -> s.Variable:
        unit, limits, default = rest
        kind: Any = "continuous"
        if unit is not None and unit.text in ("binary", "integer"):
            kind, unit = unit.text, None
        lower, upper = limits or (None, None)
        return s.Variable(span, name, _indexing(indices), kind, unit, lower, upper, default)

    def _reversed_limits(self, span: Span, upper: Any, lower: Any) -> tuple[Any, Any]:
        return lower, upper

    def _constraint(self, span: Span, name: s.Name, indices: Any, *sides: Any) -> s.Constraint:
        trigger, body = (None, sides[0]) if sides[1] is None else sides
        if trigger is not None and isinstance(body, s.Number):
            hint = "write `>=` for greater or equal"
            raise error("syntax", "`=>` is an implication, but no comparison follows", span, hint)
        return s.Constraint(span, name, _indexing(indices), trigger, body)

    def _objective(self, span: Span, sense: Any, name: s.Name, value: Any) -> s.Objective:
        return s.Objective(span, name, sense.text, value)

    def _model(self, span: Span, name: s.Name, formals: Any, body: Any) -> s.Model:
        return s.Model(span, name, formals or (), body)

    def _function(self, span: Span, name: s.Name, formals: Any, body: Any) -> s.Function:
        return s.Function(span, name, formals or (), body)

    def _repeat(self, span: Span, name: s.Name, limit: Any, start: Any, body: Any) -> s.Repeat:
        return s.Repeat(span, name, limit, start or (), body)

    def _next(self, span: Span, name: s.Name, indices: Listed | None, value: Any) -> s.Next:
        return s.Next(span, name, _indexing(indices), value)

    def _fix(self, span: Span, name: s.Name, indices: Listed | None, value: Any) -> s.Fix:
        return s.Fix(span, name, _indexing(indices), value)

    def _include(self, span: Span, model: s.Name, arguments: Any) -> s.Include:
        return s.Include(span, model, arguments or ())

    def _report(self, span: Span, *items: s.ReportItem) -> s.Report:
        return s.Report(span, items)

    def _report_item(self, span: Span, head: Any, unit: Any, value: Any) -> s.ReportItem:
        if value is None:
            key = self.written(head.span if unit else span)
            return s.ReportItem(span, key, None, None, unit, head)
        name, indexing = declared(head)
        return s.ReportItem(span, name.text, name, indexing, unit, value)

    def _claim(self, span: Span, value: s.Expression, near: Any) -> s.Expect:
        target, tolerance = near or (None, None)
        return s.Expect(span, value, target, tolerance, (), self.written(span))

    def _expect(self, span: Span, claim: s.Expect, message: Any) -> s.Expect:
        return replace(claim, span=span, message=message or ())


_BLOCKS = ("model", "function", "repeat")


def _indexing(indices: Listed | None) -> s.Indexing | None:
    return None if indices is None else indices.indexing()


def _declared_names(tree: Branch) -> set[str]:
    if tree.data in ("include", "edit"):
        return {"include"} if tree.data == "include" else set()
    heads = tree.children
    if tree.data == "report":
        heads = [item.children[0] for item in heads if item.children[-1] is not None]
        heads = [head.children[0] if head.data == "subscript" else head for head in heads]
    else:
        heads = heads[1:2] if tree.data == "objective" else heads[:1]
    return {str(head.children[0]) for head in heads if head and head.data == "name"}
