"""Turns Lark's trees into expression nodes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from gridlang.grammar import syntax as s
from gridlang.grammar.diagnostics import Span, error
from gridlang.grammar.places import Branch
from gridlang.grammar.tokens import Source, unquote

MAX_DEPTH = 100
_LONGEST_CHAIN = 24


def join(first: Span, last: Span) -> Span:
    return Span(first.file, first.line, first.column, last.end_line, last.end_column)


class ExpressionBuilder:
    """Has a method for each rule of the grammar, which takes the span and the built children."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._has_filtered_subscripts = False
        self._line_starts = [0]
        for line in source.text.split("\n"):
            self._line_starts.append(self._line_starts[-1] + len(line) + 1)

    def build(self, tree: Branch, depth: int = 0) -> Any:
        span = self.span_of(tree)
        if tree.data in ("sum", "product", "conjunction", "expression"):
            operands = len(tree.children) // (2 if tree.data in ("sum", "product") else 1)
            depth += operands - 1 if tree.data == "product" else min(operands, _LONGEST_CHAIN) - 1
        if depth > MAX_DEPTH:
            message = f"this is nested more than {MAX_DEPTH} levels deep"
            raise error("too-deep", message, span, "name some of its parts with `let`")
        children = [self.build(c, depth + 1) if isinstance(c, Branch) else c for c in tree.children]
        return getattr(self, f"_{tree.data}")(span, *children)

    def refuse_filtered_subscripts(self, root: s.Node) -> None:
        for node in root.walk() if self._has_filtered_subscripts else ():
            if isinstance(node, _Head):
                hint = "filter where the index is bound: `sum(x[i] for i in S if test)`"
                raise error("syntax", "a subscript cannot have a filter", node.condition.span, hint)

    def span_of(self, tree: Branch) -> Span:
        first, last = tree.first, tree.last
        return Span(self.source.file, first.line, first.column, last.end_line, last.end_column)

    def written(self, span: Span) -> str:
        """The text of a span, on one line and without comments."""
        start = self._line_starts[span.line - 1] + span.column - 1
        text = self.source.text[start : self._line_starts[span.end_line - 1] + span.end_column - 1]
        if span.line == span.end_line:
            return text
        lines = text.split("\n")
        for comment in Source(text, span.file).comments:
            lines[comment.line - 1] = lines[comment.line - 1][: comment.column - 1]
        return " ".join(filter(None, map(str.strip, lines)))

    def _word(self, span: Span, token: str) -> str:
        return str(token)

    _sign = _scaling = _relation = _side = _action = _word

    def _name(self, span: Span, token: str) -> s.Name:
        return s.Name(span, str(token))

    _sense = _name

    def _text(self, span: Span, token: str) -> s.Text:
        return s.Text(span, unquote(token))

    def _unit(self, span: Span, token: str) -> s.UnitText:
        return s.UnitText(span, str(token))

    def _number(self, span: Span, token: str, unit: s.UnitText | None) -> s.Number:
        if math.isinf(float(token)):
            raise error("syntax", "this number is too large", span, "write `inf` for no limit")
        return s.Number(span, float(token), unit)

    def _expression(self, span: Span, *operands: s.Expression) -> s.Expression:
        return _chain(span, operands, ["or"] * (len(operands) - 1))

    def _conjunction(self, span: Span, *operands: s.Expression) -> s.Expression:
        return _chain(span, operands, ["and"] * (len(operands) - 1))

    def _sum(self, span: Span, *parts: Any) -> s.Expression:
        return _chain(span, parts[::2], parts[1::2])

    _product = _sum

    def _denial(self, span: Span, operand: s.Expression) -> s.Unary:
        return s.Unary(span, "not", operand)

    def _signed(self, span: Span, sign: Any, operand: s.Expression) -> s.Unary:
        return s.Unary(span, sign, operand)

    def _power(self, span: Span, base: s.Expression, exponent: s.Expression) -> s.Binary:
        return s.Binary(span, "^", base, exponent)

    def _comparison(self, span: Span, *parts: Any) -> s.Comparison:
        return s.Comparison(span, parts[::2], parts[1::2])

    def _membership(self, span: Span, member: s.Expression, of: s.Expression) -> s.Membership:
        return s.Membership(span, member, of, False)

    def _exclusion(self, span: Span, member: s.Expression, of: s.Expression) -> s.Membership:
        return s.Membership(span, member, of, True)

    _range = staticmethod(s.Range)
    _conditional = staticmethod(s.Conditional)
    _attribute = staticmethod(s.Attribute)

    def _indexing(self, span: Span, *parts: Any) -> Listed:
        return Listed(span, parts[:-1], parts[-1])

    def _subscript(self, span: Span, target: s.Expression, listed: Listed) -> s.Expression:
        if listed.condition is not None:
            self._has_filtered_subscripts = True
            return _Head(span, target, listed.items, listed.condition)
        return s.Subscript(span, target, listed.items)

    def _argument(self, span: Span, value: s.Expression) -> s.Argument:
        return s.Argument(span, None, None, value)

    def _named_argument(self, span: Span, head: s.Expression, value: s.Expression) -> s.Argument:
        return s.Argument(span, *declared(head), value)

    _sense_argument = _named_argument

    def _added_argument(self, span: Span, head: s.Expression, value: s.Expression) -> s.Argument:
        return s.Argument(span, *declared(head), value, additive=True)

    def _call(self, span: Span, function: s.Name, *arguments: s.Argument) -> s.Call:
        return s.Call(span, function, arguments, None)

    def _call_over(self, span: Span, function: s.Name, *parts: Any) -> s.Call:
        return s.Call(span, function, parts[:-1], parts[-1].named())

    def _call_filtered(self, span: Span, function: s.Name, *parts: Any) -> s.Call:
        *arguments, condition = parts
        if any(a.name or not isinstance(a.value, s.Membership) for a in arguments):
            hint = "write `sum(x[i] for i in S if test)`, or `if test then a else b`"
            raise error("syntax", "this `if` has no `for` before it", condition.span, hint)
        items = tuple(argument.value for argument in arguments)
        listed = Listed(join(items[0].span, condition.span), items, condition)
        return s.Call(span, function, (), listed.named())

    def _tuple(self, span: Span, *items: s.Expression) -> s.Tuple:
        return s.Tuple(span, items)

    def _list(self, span: Span, *items: s.Expression) -> s.List:
        return s.List(span, items)

    def _set_literal(self, span: Span, listed: Listed | None = None) -> s.Expression:
        if listed is None:
            return s.SetLiteral(span, ())
        if listed.condition is None and not isinstance(listed.items[0], s.Membership):
            return s.SetLiteral(span, listed.items)
        return s.SetBuilder(span, None, listed.named())

    def _set_builder(self, span: Span, element: s.Expression, over: Listed) -> s.SetBuilder:
        return s.SetBuilder(span, element, over.named())

    def _items(self, span: Span, *items: Any) -> tuple[Any, ...]:
        return items

    _entry = _arguments = _formals = _message = _limits = _target = _items

    def _table(self, span: Span, *entries: tuple[s.Expression, s.Expression]) -> s.Table:
        return s.Table(span, *zip(*entries, strict=True))

    def _solve(self, span: Span, model: s.Name, arguments: Any, block: Any) -> s.Solve:
        return s.Solve(span, model, arguments or (), block or ())


class Listed:
    """`a, b if c`, before it is known whether these are subscripts, members or binders."""

    def __init__(self, span: Span, items: tuple[Any, ...], condition: s.Expression | None) -> None:
        self.span, self.items, self.condition = span, items, condition

    def indexing(self) -> s.Indexing:
        return s.Indexing(self.span, tuple(map(_binder, self.items)), self.condition)

    def named(self) -> s.Indexing:
        indexing = self.indexing()
        for binder in indexing.binders:
            if not binder.names:
                hint = "write `i in Set`; a filter follows the last set, after `if`"
                raise error("syntax", "expected an index and its set", binder.span, hint)
        return indexing


class _Head(s.Subscript):
    """`name[i in S if c]`, which is right only on the left of an `=`."""

    condition: s.Expression

    def __init__(self, span: Span, target: Any, indices: Any, condition: s.Expression) -> None:
        super().__init__(span, target, indices)
        object.__setattr__(self, "condition", condition)


def declared(head: s.Expression) -> tuple[s.Name, s.Indexing | None]:
    """Reads what stands left of an `=` as a name and its indices."""
    if isinstance(head, s.Name):
        return head, None
    if isinstance(head, s.Subscript) and isinstance(head.target, s.Name):
        condition = head.condition if isinstance(head, _Head) else None
        span = join(head.indices[0].span, (condition or head.indices[-1]).span)
        return head.target, Listed(span, head.indices, condition).indexing()
    message = "`=` gives a value to a name, and this is not a name"
    raise error("single-equals", message, head.span, "write `==` to compare")


def _binder(item: s.Expression) -> s.Binder:
    if isinstance(item, s.Comparison) or (isinstance(item, s.Binary) and item.operator == "and"):
        hint = "put the filter after `if`: `i in Set if test`"
        raise error("syntax", "expected an index and its set, found a test", item.span, hint)
    if not isinstance(item, s.Membership):
        return s.Binder(item.span, (), item)
    parts = item.member.items if isinstance(item.member, s.Tuple) else (item.member,)
    names = tuple(part for part in parts if isinstance(part, s.Name))
    if item.negated or len(names) < len(parts):
        hint = "write `i in Set` or `(i, j) in Set`, and any test after `if`"
        raise error("syntax", "expected an index and its set", item.span, hint)
    return s.Binder(item.span, names, item.collection)


def _chain(span: Span, operands: Sequence[s.Expression], operators: Sequence[Any]) -> s.Expression:
    if len(operands) > _LONGEST_CHAIN and operators[0] not in ("*", "/"):
        terms = [operands[0]] + [
            s.Unary(operand.span, "-", operand) if operator == "-" else operand
            for operator, operand in zip(operators, operands[1:], strict=True)
        ]
        return _balanced(terms, "+" if operators[0] == "-" else operators[0])
    result = operands[0]
    for operator, operand in zip(operators[:-1], operands[1:-1], strict=True):
        result = s.Binary(join(span, operand.span), operator, result, operand)
    return s.Binary(span, operators[-1], result, operands[-1])


def _balanced(terms: Sequence[s.Expression], operator: Any) -> s.Expression:
    """A sum of a thousand terms, nested to the left, would overflow every walker's stack."""
    if len(terms) == 1:
        return terms[0]
    middle = (len(terms) + 1) // 2
    left, right = _balanced(terms[:middle], operator), _balanced(terms[middle:], operator)
    return s.Binary(join(left.span, right.span), operator, left, right)
